"""Names some of an answer's means in a note."""

import numpy as np

from ...common.description import Array
from ..records.problem import Problem

_MOST_LISTED = 4
_MOST_NAMED = 12  # further observables, without their times


def places(problem: Problem, cells: Array) -> str:
    """Such as "'x' at t = 1, 2 and 'y' at t = 2", for a mask by time and observable."""
    columns, parts = np.flatnonzero(cells.any(axis=0)), []
    for column in columns[:_MOST_LISTED]:
        times = [f"{time:g}" for time in problem.times[cells[:, column]]]
        listed = times if len(times) <= _MOST_LISTED else [*times[:2], "...", times[-1]]
        parts.append(f"{problem.model.observables[column]!r} at t = {', '.join(listed)}")
    if others := [repr(problem.model.observables[column]) for column in columns[_MOST_LISTED:]]:
        rest = [f"{len(others) - _MOST_NAMED:,} more"] * (len(others) > _MOST_NAMED)
        parts.append(", ".join(others[:_MOST_NAMED] + rest))
    return " and ".join(parts)
