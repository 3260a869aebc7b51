"""The notes of a result: why it falls short, and where the sample cannot vouch for itself."""

import numpy as np

from ...common.description import Array
from ..records.answer import Answer, Statistics
from ..records.call import Goal
from ..records.model import MODEL
from ..records.problem import Problem

_FEW_CONTRIBUTORS = 10


def sample_cautions(problem: Problem, statistics: Statistics) -> list[str]:
    """A caution for each observable whose error bar may miss what rare paths would add."""
    few = statistics.effective_paths < np.minimum(_FEW_CONTRIBUTORS, statistics.paths / 20)
    flat = (statistics.deviation == 0) & (problem.times > problem.t0)[:, None]
    flat &= MODEL.random_observable
    notes: list[str] = []
    if not np.count_nonzero(few | flat):
        return notes
    for flagged, finding in (
        (few, "a few paths make up most of the sum (a heavy tail or a rare event)"),
        (flat, "every path gave the same value"),
    ):
        for column in np.flatnonzero(flagged.any(axis=0)):
            times = [f"{time:g}" for time in problem.times[flagged[:, column]]]
            listed = ", ".join(times if len(times) <= 4 else [*times[:2], "...", times[-1]])
            notes.append(
                f"Caution: for {MODEL.observables[column]!r} at t = {listed}, {finding}. Rarer "
                "paths could move the mean by more than its error bar."
            )
    return notes


def shortfall(problem: Problem, goal: Goal, answer: Answer, error: Array) -> str:
    """The worst miss of the tolerance, and what to raise."""
    tolerance, advice = goal.tolerance(answer.statistics.mean), answer.advice
    worst = np.unravel_index(np.nan_to_num(error / tolerance).argmax(), error.shape)
    if answer.out_of_reach[worst]:
        advice = (
            "The mean may be 0, which no relative tolerance can meet within max_paths. "
            "Give atol too."
        )
    return (
        f"The tolerance is not met: {MODEL.observables[worst[1]]!r} at "
        f"t = {problem.times[worst[0]]:g} has an error of {error[worst]:.3g}, against "
        f"{tolerance[worst]:.3g} allowed. "
        + (advice or f"Raise max_paths from {goal.max_paths:,}, or raise atol or rtol.")
    )
