"""The solver's `step_size` and `first_step`: the step rule at one point."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import numpy as np

from sdegen.runtime.arguments import given_options, is_infinite, real_array, real_number
from sdegen.runtime.compiled import MODEL, Kernel
from sdegen.runtime.keywords import StepKeywords
from sdegen.runtime.problem import Problem, read_parameters
from sdegen.runtime.stepping import read_settings


def step_size(t: float, state: Iterable[float], **keywords: Unpack[StepKeywords]) -> float:
    """The adaptive step Δ* at a time and a state, capped at `max_step` if that is given."""
    return _step_sizes("step_size", t, state, keywords)[0]


def first_step(t: float, state: Iterable[float], **keywords: Unpack[StepKeywords]) -> float:
    """The starting step Δs at a time and a state, capped at `max_step` if that is given."""
    return _step_sizes("first_step", t, state, keywords)[1]


def _step_sizes(function: str, t: Any, state: Any, keywords: Mapping[str, Any]) -> list[float]:
    options = given_options(function, keywords, StepKeywords.__annotations__)
    time, point = real_number(t, "t"), real_array(state, "state").tolist()
    if len(point) != len(MODEL.states):
        raise ValueError(f"state has {len(point)} values. Give one for each of {MODEL.states}.")
    if is_infinite(options.get("max_step")):
        del options["max_step"]
    parameters = read_parameters(options)[0]
    problem = Problem(parameters, np.array([point]), point, time, np.array([time]), np.empty(0))
    settings = read_settings(problem, options)
    settings.tolerances[-1] = 0  # no margin from a bound: the caller asked about this very point
    kernel = Kernel(parameters)
    kernel.configure(settings)
    return [min(size, options.get("max_step", math.inf)) for size in kernel.probe(time, point)[:2]]
