"""The notes on what an error bar leaves out, one for each cause."""

import numpy as np

from ...common.description import Array
from ..records.answer import Answer, Clipping, Findings, Trap
from ..records.problem import Problem
from .places import near, places
from .shortfall import event_bound, more_paths

_MOST_CLIPPED = 3


def cautions(problem: Problem, answer: Answer, findings: Findings, judged: bool) -> list[str]:
    """`judged` says whether a shortfall has reported the means that miss their tolerance."""
    notes = []
    if findings.rare is not None and findings.shapes is not None:
        heavy, flat = findings.shapes > 0, answer.statistics.deviation == 0
        rare = findings.rare & ~heavy.any(axis=0)
        if judged:  # the shortfall has spoken for these
            rare &= findings.error <= answer.tolerance
        if heavy.any():
            notes.append(_heavy_tail(problem, heavy, float(findings.shapes.max())))
        if (few := rare & ~flat).any():
            notes.append(
                f"Caution: for {places(problem, few)}, a few paths make up most of the sum, and "
                "rarer ones could move the mean by more than its error bar. Check it with "
                f"{more_paths(answer)}, or observe a bounded function or a logarithm."
            )
        if (alike := (rare & flat) | (answer.eventless & (not judged))).any():
            notes.append(
                f"Caution: for {places(problem, alike)}, every path gave the same value. "
                f"{event_bound(answer, alike)} If so rare an event could matter, look for it with "
                f"{more_paths(answer)}."
            )
    if findings.clipping:
        notes.append(_clipped(problem, findings.clipping))
    if findings.trap:
        notes.append(_trapped(problem, findings.trap))
    return notes


def _trapped(problem: Problem, trap: Trap) -> str:
    cells = np.zeros((len(problem.times), len(problem.model.observables)), dtype=bool)
    cells[-1, trap.rows] = True
    return (
        f"Caution: for {places(problem, cells)}, a path that came "
        f"{near(problem.model.states, trap.state)} would be held there far "
        "longer than the sampled ones lived. However rare, such paths may make up the mean. Ask "
        "for the chance of getting there, and for the mean from there."
    )


def _heavy_tail(problem: Problem, heavy: Array, shape: float) -> str:
    return (
        f"Caution: for {places(problem, heavy)}, the tail is too heavy for the error bar. The "
        f"largest values fall off as a power law of index {1 / shape:.2g}; there is no variance up "
        "to 2, and no mean up to 1. Check that the expectation exists, or observe a bounded "
        "function or a logarithm."
    )


def _clipped(problem: Problem, found: tuple[Clipping, ...]) -> str:
    model = problem.model
    parts = [
        f"clipping {model.states[clip.state]!r} to its bound {clip.bound:g} on "
        f"{np.format_float_positional(100 * clip.share, 2, fractional=False, trim='-')}% of the "
        f"paths moved {model.columns[model.columns_of[clip.row][0]]!r} at "
        f"t = {problem.times[clip.time]:g} by {clip.shift:+.2g}"
        for clip in found[:_MOST_CLIPPED]
    ]
    if others := [repr(model.states[clip.state]) for clip in found[_MOST_CLIPPED:]]:
        parts.append(f"{', '.join(others)} are clipped too")
    return (
        f"Caution: {'; '.join(parts)}. Paths cross such a bound, which neither reflects nor "
        "absorbs them. For the unclipped mean, declare bounds={state: (None, None)} and write each "
        "root as sqrt(Max(..., 0))."
    )
