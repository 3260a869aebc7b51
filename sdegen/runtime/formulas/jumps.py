"""Reads the scales of a model's jumps from its formulas."""

import numpy as np

from ...common.description import Array
from ..records.problem import Problem


def jump_sizes(problem: Problem, time: float, states: Array) -> Array:
    """By state, and as `states` go on: its largest jump. A random one counts as 1."""
    graph, sizes = problem.model.graph, np.zeros(states.shape)
    roots = [new for _, _, new in graph.jumps if new >= 0]
    values = graph.evaluate(roots, problem.parameters, time, states)
    for _, i, new in graph.jumps:
        sizes[i] = np.fmax(sizes[i], abs(values[new] - states[i]) if new >= 0 else 1)
    return sizes


def response_rate(problem: Problem, time: float, state: Array) -> float:
    """The most by which one jump changes the rates. Counts settle about so fast, however large."""
    graph = problem.model.graph
    moved = state[:, None] + np.diag(jump_sizes(problem, time, state))
    values = graph.evaluate(graph.rates, problem.parameters, time, np.column_stack([state, moved]))
    rates = np.array([values[rate] + np.zeros(len(state) + 1) for rate in graph.rates])
    return float(np.nansum(abs(rates[:, 1:] - rates[:, :1]), axis=0).max())
