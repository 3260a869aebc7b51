"""The solver's `step_size` and `first_step`: the step rule at one point."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import StateSettings
from ...common.keywords import StepKeywords
from ...common.schemes import SCHEMES
from ..paths.step_plan import plan_steps
from ..records.model import Model
from ..records.problem import Problem
from ..request.arguments import real_array, real_number
from ..request.complex_values import by_state, state_parts
from ..request.options import given_states
from ..request.problem import read_parameters
from .calls import calling, listing


@listing(StepKeywords)
def step_size(
    model: Model, /, t: float, state: Iterable[complex], **keywords: Unpack[StepKeywords]
) -> float:
    """The adaptive step Δ* at a time and a state, capped at `max_step` if that is given.

    >>> state = [1.0] * len(solver.STATES)
    >>> 0 < solver.step_size(0, state, step_atol=1e-3, max_step=0.1) <= 0.1
    True
    """
    return _step_sizes(model, "step_size", t, state, keywords)[0]


@listing(StepKeywords)
def first_step(
    model: Model, /, t: float, state: Iterable[complex], **keywords: Unpack[StepKeywords]
) -> float:
    """The starting step Δs at a time and a state, capped at `max_step` if that is given.

    >>> state = [1.0] * len(solver.STATES)
    >>> 0 < solver.first_step(0, state, start_atol=1e-3, max_step=0.1) <= 0.1
    True
    """
    return _step_sizes(model, "first_step", t, state, keywords)[1]


def _read_point(model: Model, state: Any) -> Array:
    if model.complex_names[0]:
        values = np.atleast_1d([*state] if np.iterable(state) else state)
    else:
        values = real_array(state, "state")
    if len(values) != len(names := tuple(state_parts(model))):
        raise ValueError(f"state has {len(values)} values. Give one for each of {names}.")
    return real_array([*given_states(model, by_state(model, values), "state").values()], "state")


def _step_sizes(
    model: Model, function: str, t: Any, state: Any, keywords: Mapping[str, Any]
) -> list[float]:
    with calling(model, function, keywords, StepKeywords) as (options, _):
        if SCHEMES[options["scheme"]].solves or options["scheme"] in ("exact", "leap"):
            steps = f"{options['scheme']} steps"
            raise ValueError(f"{function}() has no form for {steps}. Leave out scheme.")
        time, point = real_number(t, "t"), _read_point(model, state)
        point = np.append(point, np.zeros(len(model.states) - model.visible))
        parameters = read_parameters(model, options)[0]
        problem = Problem(model, parameters, point[None], (*point,), time, np.array([time]))
        settings = plan_steps(problem, options)
        # The caller asked about this very point, however near a bound it is.
        settings = settings._replace(by_state=settings.by_state.copy())
        settings.by_state[:, StateSettings._fields.index("margin")] = 0
        kernel = model.kernel(settings)
        sizes = kernel.probe(time, point)[:2]
    return [min(size, options.get("max_step", math.inf)) for size in sizes]
