"""The few paths of a pilot: their task, their steps and their lifetimes."""

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import Settings
from ..execution.summands import Summands
from ..execution.tasks import Task
from ..records.options import Options
from ..records.problem import Problem
from ..records.recipe import Recipe, Run

_PATHS = 32


def few_paths(problem: Problem, settings: Settings) -> Task:
    """It gives their states at each output of `settings`."""
    model = problem.model
    times = slice(0, settings.outputs[-1] + 1)
    columns = range(model.first_state, model.first_state + len(model.states))
    starts = problem.starts[np.arange(_PATHS) % len(problem.starts)]
    return Task(
        problem.model, Recipe((Run((settings,)),)), Summands(columns), starts, 0, _PATHS, times
    )


def coarse_steps(
    problem: Problem, scheme: str, tolerance: float, fewest: int, most: int
) -> Options:
    """For a first look, before any pilot has shown the states' sizes."""
    sizes = [abs(start) or 1.0 for start in problem.typical_start]
    return Options(
        {
            "scheme": scheme,
            "step_rtol": tolerance,
            "step_scale": dict(zip(problem.model.stepped_states, sizes, strict=False)),
            "logarithmic": True,
            "substeps": 2,
            "max_step": problem.horizon / fewest,
            "max_steps": most,
        }
    )


def lifetimes(states: Array, problem: Problem) -> Array:
    """By path, from its states by time. One that has not stopped has lived for the horizon."""
    model = problem.model
    if model.stop_time is None:
        return np.full(states.shape[2], problem.horizon)
    time, stopped = states[-1, model.stop_time : model.stop_time + 2]
    return np.where(stopped, time - problem.t0, problem.horizon)
