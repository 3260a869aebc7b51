"""Finds how long paths live, which stands in for a horizon that is infinite."""

import contextlib
import math

import numpy as np

from ...common.description import Array
from ..execution.runner import checked
from ..execution.tasks import run_task
from ..records.failure import PathFailed
from ..records.problem import Problem
from .few_paths import coarse_steps, few_paths, lifetimes
from .step_plan import plan_steps

_MOST_STEPS = 10**6  # of these coarse ones. Each level of a search would take many more.
_FEW_STEPS = 20_000
_TOLERANCES = 0.1, 1e-3, 1e-5
_LONGEST = 16  # times the median


def usual_span(spans: Array) -> float:
    """A time within which most of these paths stop, even if some take vastly longer."""
    lived = np.sort(spans[spans > 0])
    return float(1.25 * min(lived[-1], _LONGEST * lived[len(lived) // 2])) if len(lived) else 0.0


def survey_lifetime(problem: Problem, max_steps: int | None) -> float:
    """From paths whose steps grow with their age. It does not depend on the caller's seed."""
    problem = problem._replace(times=np.array([math.inf]))

    def span_with(scheme: str, tolerance: float, most: int) -> float:
        steps = coarse_steps(problem, scheme, tolerance, 4, most)
        task = few_paths(problem, plan_steps(problem, steps, "lifetime"))
        span = usual_span(lifetimes(checked(task, run_task(task)).data, problem))
        # A round number stays the same over a sweep of small changes.
        return float(2 ** (math.ceil(2 * math.log2(span)) / 2)) if span else 1.0

    most = max_steps or _MOST_STEPS
    for scheme in (
        ("taylor2", "implicit") if problem.model.solvable else ()
    ):  # the model may be stiff
        with contextlib.suppress(PathFailed):
            return span_with(scheme, _TOLERANCES[0], min(most, _FEW_STEPS))
    for tolerance in _TOLERANCES[:-1]:
        try:
            return span_with("taylor2", tolerance, most)
        except PathFailed as failed:
            if failed.failure.endless or failed.failure.out_of_steps:
                raise
    return span_with("taylor2", _TOLERANCES[-1], most)
