"""Checks a table's axes and values, at build time and again for each call that replaces them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .description import Array

MOST_AXES = 3
MOST_VALUES = 10_000_000
_NARROWEST, _LARGEST = 1e-150, 1e150  # a spline squares a width, and subtracts two values


def depth(given: Any) -> int:
    """How many indices lead to its first number."""
    if isinstance(given, list | tuple | range):
        return 1 + (depth(given[0]) if len(given) else 0)
    return len(getattr(given, "shape", ()))


def read_axes(given: Any, subject: str) -> tuple[Array, ...]:
    """From one flat sequence, or from a list of them."""
    if isinstance(given, Iterator):
        given = list(given)
    if depth(given) > 1 and not isinstance(given, list | tuple):
        given = list(_numbers(given, f"The axes of {subject}"))
    listed = given if depth(given) > 1 else [given]
    if len(listed) > MOST_AXES:
        raise ValueError(
            f"The {subject} has {len(listed):,} axes; the limit is {MOST_AXES}. Give one flat "
            "sequence of knots, or a list of one for each argument."
        )
    names = [f"Axis {k} of {subject}" for k in range(len(listed))]
    return tuple(map(_axis, listed, names if len(listed) > 1 else [f"The axis of {subject}"]))


def read_values(given: Any, axes: tuple[Array, ...], subject: str) -> Array:
    """One for each point of the grid."""
    shape = tuple(map(len, axes))
    _check_size(int(np.prod(shape, dtype=object)), subject)
    values = _numbers(given, f"The values of {subject}")
    if values.shape != shape:
        turned = values.shape[::-1] == shape
        raise ValueError(
            f"The values of {subject} have shape {values.shape}, but its "
            f"{'axes need' if len(axes) > 1 else 'axis needs'} shape {shape}. "
            + (
                "Transpose them: values[i, j] belongs to axes[0][i] and axes[1][j]."
                if turned
                else "Give one value for each knot."
            )
        )
    if not (sound := abs(values) <= _LARGEST).all():
        index = np.unravel_index(sound.argmin(), shape)
        knots = ", ".join(f"{axis[i]:g}" for axis, i in zip(axes, index, strict=True))
        raise ValueError(
            f"The {subject} holds {_shown(values[index])} at values[{', '.join(map(str, index))}], "
            f"the knot ({knots}). Values must be finite and below {_LARGEST:g}: fill the gap, or "
            "drop that knot."
        )
    return values


def _axis(given: Any, subject: str) -> Array:
    knots = _numbers(given, subject)
    if knots.ndim != 1 or not len(knots):
        raise ValueError(
            f"{subject} has shape {knots.shape}. It must be a flat sequence of knots, not empty."
        )
    if not (sound := abs(knots) <= _LARGEST).all():
        at = sound.argmin()
        raise ValueError(
            f"{subject} holds {_shown(knots[at])} at index {at}. Knots must be finite and below "
            f"{_LARGEST:g}; the first and last values hold beyond them."
        )
    widths = np.diff(knots)
    if (widths >= _NARROWEST).all():
        return knots
    at = (widths < _NARROWEST).argmax()
    if widths[at] >= 0:
        raise ValueError(
            f"{subject} has the knot {knots[at]:.15g} repeated, at indices {at} and {at + 1}. "
            'Knots must be strictly increasing. For a jump, use kind="step" or two knots close '
            "together."
        )
    raise ValueError(
        f"{subject} is out of order: {knots[at + 1]:.15g} at index {at + 1} follows "
        f"{knots[at]:.15g}. Knots must be strictly increasing. "
        + ("Reverse them" if (widths < 0).all() else "Sort them")
        + ", and the values with them."
    )


def _numbers(given: Any, subject: str) -> Array:
    """A copy in doubles. A missing entry becomes NaN, so that its place is reported."""
    try:
        array = np.asarray(list(given) if isinstance(given, Iterator) else given)
    except ValueError:
        raise ValueError(f"{subject}: the rows differ in length, so there is no shape.") from None
    if array.dtype.kind in "mM":
        raise TypeError(
            f"{subject}: dates and durations have no unit here. Convert them to numbers, such as "
            "years since the start."
        )
    if array.dtype.kind not in "biuf":
        entries = [_number(entry, subject) for entry in array.ravel().tolist()]
        array = np.reshape(entries, array.shape)
    numbers = np.array(array, dtype=float, order="C")
    if hasattr(given, "filled"):  # a masked array
        numbers[np.broadcast_to(given.mask, numbers.shape)] = np.nan
    numbers.flags.writeable = False
    return numbers


def _number(entry: Any, subject: str) -> float:
    if entry is None or type(entry).__name__ == "NAType":
        return np.nan
    try:
        if isinstance(entry, str | bytes):
            raise TypeError
        return float(entry)
    except OverflowError:
        return np.inf
    except (TypeError, ValueError):
        raise TypeError(f"{subject} must be real numbers, not {entry!r:.60}.") from None


def _check_size(count: int, subject: str) -> None:
    if count > MOST_VALUES:
        raise ValueError(
            f"The {subject} has {count:,} values; the limit is {MOST_VALUES:,}. Thin it out, or "
            "keep only the range that paths visit."
        )


def _shown(value: float) -> str:
    return "NaN" if np.isnan(value) else f"{value:g}"
