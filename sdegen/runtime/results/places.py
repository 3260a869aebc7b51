"""Names some of an answer's means in a note."""

import numpy as np

from ...common.description import Array
from ..records.model import MODEL
from ..records.problem import Problem

_MOST_LISTED = 4


def places(problem: Problem, cells: Array) -> str:
    """Such as "'x' at t = 1, 2 and 'y' at t = 2", for a mask by time and observable."""
    columns, parts = np.flatnonzero(cells.any(axis=0)), []
    for column in columns[:_MOST_LISTED]:
        times = [f"{time:g}" for time in problem.times[cells[:, column]]]
        listed = times if len(times) <= _MOST_LISTED else [*times[:2], "...", times[-1]]
        parts.append(f"{MODEL.observables[column]!r} at t = {', '.join(listed)}")
    if len(columns) > _MOST_LISTED:
        parts.append(f"{len(columns) - _MOST_LISTED:,} more")
    return " and ".join(parts)
