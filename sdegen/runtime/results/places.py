"""Names some of an answer's means, or the place of a path, in a note."""

from collections.abc import Iterable

import numpy as np

from ...common.description import Array
from ..records.model import Model
from ..records.problem import Problem
from .entries import bin_label

_MOST_LISTED = 4
_MOST_NAMED = 12  # further observables, without their times


def places(problem: Problem, cells: Array) -> str:
    """Such as "'x' at t = 1, 2 and 'y' at t = 2", for a mask by time and row."""
    model, parts = problem.model, []
    named = [*model.rows_by_name(np.flatnonzero(cells.any(axis=0)).tolist()).items()]
    for name, rows in named[:_MOST_LISTED]:
        times = [f"{time:g}" for time in problem.times[cells[:, rows].any(axis=1)]]
        when = "in the long run" if problem.averaging else f"at t = {_some(times)}"
        parts.append(f"{name!r}{_along_axis(model, name, rows)} {when}")
    if others := [repr(name) for name, _ in named[_MOST_LISTED:]]:
        rest = [f"{len(others) - _MOST_NAMED:,} more"] * (len(others) > _MOST_NAMED)
        parts.append(", ".join(others[:_MOST_NAMED] + rest))
    return " and ".join(parts)


def place(problem: Problem, time: int, row: int) -> str:
    """The same for one mean."""
    cells = np.zeros((len(problem.times), len(problem.model.observables)), dtype=bool)
    cells[time, row] = True
    return places(problem, cells)


def near(names: Iterable[str], values: Iterable[float]) -> str:
    """Such as "near x = 1.02, y = 0", for the first few states."""
    pairs = [*zip(names, values, strict=False)][:_MOST_LISTED]
    return "near " + ", ".join([f"{name} = {value:.3g}" for name, value in pairs])


def _along_axis(model: Model, name: str, rows: list[int]) -> str:
    """Nothing is said if that would name every entry."""
    axis = model.axis_of.get(name)
    if axis is None or len(rows) == len(axis.coordinates) > 1:
        return ""
    entries = [row - model.observables.index(name) for row in rows]
    if axis.edges:
        return f" in {_some([bin_label(axis.edges, j) for j in entries])}"
    return f" at {_some([f'{axis.coordinates[j]:g}' for j in entries])}"


def _some(items: list[str]) -> str:
    return ", ".join(items if len(items) <= _MOST_LISTED else [*items[:2], "...", items[-1]])
