"""Work for a solver to be timed on, on one thread. Each job returns how many units it did."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

from problems.case import Case, solve


def searches(
    solver: Any, case: Case, tolerance: float, count: int, **keywords: Any
) -> Callable[[], int]:
    """A job that solves with the next `count` seeds."""
    seeds = itertools.count()
    solve(solver, case, 100 * tolerance, threads=1, seed=0)  # Python compiles the runtime

    def job() -> int:
        for seed in itertools.islice(seeds, count):
            solve(solver, case, tolerance, threads=1, seed=seed, **keywords)
        return count

    return job


def given_steps(solver: Any, horizon: float, count: float, **keywords: Any) -> Callable[[], int]:
    """A job of at least `count` steps in all, with the step settings among the keywords."""
    estimate = functools.partial(solver.estimate, horizon, seed=1, threads=1, **keywords)
    paths = 1024 * math.ceil(count / estimate(paths=1024).total_steps)
    return lambda: estimate(paths=paths).total_steps
