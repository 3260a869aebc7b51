"""The cost of a run whose steps and paths are picked with the true answer in hand."""

import itertools
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.reference import Case

_QUANTILE = 2.5758  # 99%, two-sided
_MIN_PATHS = 10_000
_SEED = 10**6  # apart from the seeds whose coverage is counted


def errors(result: Any, case: Case) -> np.ndarray:
    """The distance from the truth, by observable and time."""
    return np.array([abs(result.mean[name] - truth) for name, truth in case.truth.items()])


def cheapest_steps(solver: Any, case: Case, tolerance: float, chosen: dict[str, Any]) -> float:
    """The fewest total steps over two families of settings, in which steps fall by factors of √2.

    One family scales the settings that the solver chose. The other has equal step tolerances.
    """
    contenders, best = [], math.inf
    # Very coarse steps can give so large a variance that sampling it would take hours.
    limit = {"max_paths": 32 * int(np.max(chosen["paths"]))}
    for family in _scaled(chosen), _plain():
        for settings in (own | limit for own in family):
            try:
                unbiased, cost = _cost(solver, case, tolerance, settings, best, _SEED)
            except solver.SolverError:
                continue
            contenders.append((cost, settings))
            best = min(best, cost)
            if unbiased >= best:
                break
    # The winner's bias is likely to have been sampled low, so the first two are measured afresh.
    leaders = sorted(contenders, key=lambda contender: contender[0])[:2]
    return min(_cost(solver, case, tolerance, s, math.inf, _SEED + 1)[1] for _, s in leaders)


def _scaled(chosen: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for power in itertools.count(-9):
        finer = 2 ** (power / 2)
        yield {
            "step_rtol": chosen["step_rtol"] / finer**2,
            "step_atol": {name: atol / finer**2 for name, atol in chosen["step_atol"].items()},
            "start_atol": chosen["start_atol"] / finer**2,
            "step_scale": chosen["step_scale"],
            "max_step": chosen["max_step"] / finer,
            "substeps": max(1, round(chosen["substeps"] * finer)),
        }


def _plain() -> Iterator[dict[str, Any]]:
    return ({"step_rtol": 0.1 / 2**power} for power in itertools.count())


def _cost(
    solver: Any, case: Case, tolerance: float, settings: dict[str, Any], best: float, seed: int
) -> tuple[float, float]:
    """The steps needed if there were no bias, and those needed with the bias that there is."""
    # The sharper run, with a standard error of a tenth of the tolerance, is for contenders alone.
    for sharpness in 1, 4:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            result = solver.estimate(
                case.times, atol=tolerance / sharpness, seed=seed, **settings, **case.keywords
            )
        if sharpness == 1 and not result.converged:
            return 0, math.inf
        stderr = np.array([result.stderr[name] for name in case.truth])
        bias = errors(result, case)
        unbiased = _steps(result, stderr, np.full(bias.shape, tolerance))
        if _steps(result, stderr, tolerance - np.maximum(bias - 2 * stderr, 0)) >= best:
            return unbiased, math.inf
    return unbiased, _steps(result, stderr, tolerance - bias)


def _steps(result: Any, stderr: np.ndarray, room: np.ndarray) -> float:
    if (room <= 0).any():
        return math.inf
    needed = (result.paths * (_QUANTILE * stderr / room) ** 2).max(axis=0)
    paths = np.maximum.accumulate(np.maximum(needed, _MIN_PATHS)[::-1])[::-1]
    return float(paths @ np.diff(result.steps, prepend=0))
