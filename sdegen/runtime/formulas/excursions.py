"""Finds whether only a rare excursion can bring a path to an event. Long steps skip those."""

from collections.abc import Sequence

import numpy as np

from ..records.graph import CONDITIONS
from ..records.problem import Problem
from .linearised import Points
from .spectrum import FAST


def skips_excursions(problem: Problem, state: Sequence[float], step: float) -> bool:
    """Whether a noisy path forgets this state within such a step, and nothing else moves it on."""
    model, graph = problem.model, problem.model.graph
    conditions = [own for own in graph.causes() if graph.nodes[own][0] in CONDITIONS]
    moving = [*graph.coefficients(), *graph.rates, *conditions]
    if not graph.noises or model.appointments or graph.variables(moving, ("time",)):
        return False
    felt = [i for i in graph.states_in(moving) if i < model.stepped]
    states = np.array([[*state, *problem.typical_start[len(state) :]]])
    sizes = np.array([abs(own) or 1.0 for own in states[0, : model.stepped]])
    points = Points(model, problem.parameters, np.array([problem.t0]), states, sizes)
    rates = abs(np.linalg.eigvals(points.jacobian()[0][np.ix_(felt, felt)]))
    return bool(len(felt) and rates.min() * step > FAST)
