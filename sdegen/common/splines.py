"""The natural cubic spline, by NumPy alone."""

import numpy as np

from .description import Array


def second_derivatives(knots: Array, values: Array) -> Array:
    """At each knot, of the spline along the first axis of `values`."""
    bends = np.zeros(values.shape)
    if len(knots) > 2:
        widths = np.diff(knots).reshape(-1, *[1] * (values.ndim - 1))
        spans = widths[:-1] + widths[1:]
        turns = np.diff(np.diff(values, axis=0) / widths, axis=0)
        bends[1:-1] = _solved(widths[:-1] / spans / 2, widths[1:] / spans / 2, 3 * turns / spans)
    return bends


def _solved(lower: Array, upper: Array, right: Array) -> Array:
    """A tridiagonal system with 1 on its diagonal. Cyclic reduction needs no loop over its rows."""
    count = len(right)
    if count == 1:
        return right
    if count % 2 == 0:
        padded = (np.concatenate([band, np.zeros_like(band[:1])]) for band in (lower, upper, right))
        lower, upper, right = padded
    below, above = lower[1::2], upper[1::2]
    diagonal = 1 - below * upper[:-1:2] - above * lower[2::2]
    odd = _solved(
        -below * lower[:-1:2] / diagonal,
        -above * upper[2::2] / diagonal,
        (right[1::2] - below * right[:-1:2] - above * right[2::2]) / diagonal,
    )
    solution = right.copy()
    solution[1::2] = odd
    solution[2::2] -= lower[2::2] * odd
    solution[:-1:2] -= upper[:-1:2] * odd
    return solution[:count]
