"""One axis of a table: how its cells are found, and what a step must not pass unseen."""

from functools import cached_property
from typing import Any

import numpy as np

from .description import Array
from .envelope import widening_slowly
from .splines import second_derivatives
from .table_pieces import piece_ends

# The least and the most misfit that counts as smooth, over the spread of the values. All paths
# share their times, so they all miss the same. In the state, noise scatters them over a feature.
_IN_TIME, _IN_STATE = (1e-7, 3e-4), (1e-4, 1e-2)
FEW_KNOTS = 32  # all are landed on, so that a bump of one neither alters the steps nor is missed
_MOST_CELLS = 4  # that a step may cross where the data are rough but bend little
_MANY_BUCKETS = 4096
_ROUNDING = 8 * np.finfo(float).eps


class Axis:
    """Cell i runs from knot i to the next. The last has no end, and the first also serves below.

    The arrays by cell are what the kernel reads: see templates/c/tables.h.
    """

    def __init__(self, knots: Array, values: Array, number: int, degree: int) -> None:
        self.knots, self._number, self._degree = knots, number, degree
        self._values = np.moveaxis(values, number, 0)
        self.first, self.last = float(knots[0]), float(knots[-1])
        self._widths = np.diff(knots)
        span = self.last - self.first
        separating = min(span / float(self._widths.min(initial=np.inf)), _MANY_BUCKETS)
        self.scale = 1.25 * max(len(knots), separating) / span if span else 0.0

    def cell(self, x: Any) -> Array:
        """The number of each one's cell."""
        return np.maximum(self.knots.searchsorted(x, "right") - 1, 0)

    @cached_property
    def is_flat(self) -> bool:
        """Whether the table does not depend on this argument."""
        return not np.diff(self._values, axis=0).any()

    @cached_property
    def guide(self) -> Array:
        """By bucket of width 1 / `scale`: the first cell that reaches into it."""
        return np.maximum(self._crowds.cumsum() - self._crowds - 1.0, 0)

    @cached_property
    def leap(self) -> int:
        """The first of the halving leaps that lead from there to any cell of the bucket."""
        return 1 << (int(self._crowds.max()).bit_length() - 1)

    @cached_property
    def starts(self) -> Array:
        """The knots, with room to leap past the last."""
        return np.append(self.knots, np.full(self.leap, np.inf))

    @cached_property
    def inverse_width(self) -> Array:
        """By cell."""
        return np.append(1 / self._widths, 0)

    @cached_property
    def width(self) -> Array:
        """By cell, and 0 for the last."""
        return np.append(self._widths, 0)

    @cached_property
    def bends(self) -> Array:
        """A linear table's kinks as a second derivative, laid out as its `entries` are.

        Each is the least of three neighbours, and 0 unless they agree in sign. So a lone kink, or
        noise in the data, is not spread over its cells.
        """
        slopes = np.diff(self._rows, axis=0) / self._widths[:, None]
        spans = (self._widths[:-1] + self._widths[1:])[:, None] / 2
        curvatures = np.pad(np.diff(slopes, axis=0) / spans, ((2, 2), (0, 0)))
        three = curvatures[:-2], curvatures[1:-1], curvatures[2:]
        least = np.maximum(np.min(three, axis=0), 0) + np.minimum(np.max(three, axis=0), 0)
        bends = np.moveaxis(least.reshape(self._values.shape), 0, self._number)
        return np.append(bends, np.zeros(bends.size))

    @cached_property
    def break_before(self) -> Array:
        """By cell: the last break up to its start."""
        return np.maximum.accumulate(np.where(self._breaks, self.knots, -1e300))

    @cached_property
    def break_after(self) -> Array:
        """By cell: the first break from its end on."""
        later = np.append(np.where(self._breaks, self.knots, 1e300)[1:], 1e300)
        return np.minimum.accumulate(later[::-1])[::-1].copy()

    @cached_property
    def steepest(self) -> Array:
        """By cell: a bound on the slope, in every row of the table. It is 0 for the last."""
        widths = self._widths[:, None]
        slopes = abs(np.diff(self._rows, axis=0)) / widths
        if self._degree > 1:
            bends = abs(second_derivatives(self.knots, self._rows))
            slopes += widths * (bends[:-1] + bends[1:]) / 3
        return np.append(slopes.max(axis=1), 0)

    @cached_property
    def variation(self) -> Array:
        """By knot: the integral of that bound from the first."""
        return np.append(0, np.cumsum(self.steepest[:-1] * self._widths))

    @cached_property
    def landmarks(self) -> Array:
        """The knots to land on, if the argument follows time alone."""
        if len(self.knots) <= FEW_KNOTS:
            return self.knots
        breaks = self.knots[self._breaks]
        if not self._degree or len(breaks) <= FEW_KNOTS:
            return breaks
        ends = self.knots[piece_ends(self.knots, self._rows, *_IN_TIME)]
        return breaks if len(breaks) <= 2 * len(ends) else ends

    @cached_property
    def reach(self) -> Array:
        """By knot: how far an argument that follows the state may move in one step."""
        reach = np.full(len(self.knots) + 1, 1e300)
        if self.is_flat:
            return reach
        ends = piece_ends(self.knots, self._rows, *_IN_STATE)
        counts, lengths = np.diff(ends), np.diff(self.knots[ends])
        by_cell = np.repeat(lengths, counts)
        lone = np.repeat(counts == 1, counts)
        by_cell[lone] *= self._cells_in_a_bend()[lone]
        by_knot = np.minimum(np.append(by_cell, np.inf), np.append(np.inf, by_cell))
        reach[:-1] = widening_slowly(by_knot, self.knots - self.first)
        return reach

    @property
    def _rows(self) -> Array:
        return self._values.reshape(len(self.knots), -1)

    @cached_property
    def _crowds(self) -> Array:
        """The knots in each bucket. The kernel rounds this product alike."""
        return np.bincount(((self.knots - self.first) * self.scale).astype(int))

    @cached_property
    def _breaks(self) -> Array:
        """By knot: whether the table takes another formula there."""
        rows = self._rows
        rises = np.diff(rows, axis=0)
        if not self._degree:
            return np.append(False, rises.any(axis=1))
        if self._degree > 1:
            return np.full(len(rows), not self.is_flat)
        slopes = np.pad(rises / self._widths[:, None], ((1, 1), (0, 0)))
        sizes = abs(rows) + abs(slopes[1:] * self.knots[:, None])
        nearest = np.maximum(self.inverse_width, np.roll(self.inverse_width, 1))
        excess = abs(np.diff(slopes, axis=0)) - _ROUNDING * sizes * nearest[:, None]
        return excess.max(axis=1) > 0

    def _cells_in_a_bend(self) -> Array:
        """By cell: how many such it takes to bend the data by a quarter of their range."""
        rises = np.diff(self._rows, axis=0)
        if self._degree:
            slopes = np.pad(rises / self._widths[:, None], ((1, 1), (0, 0)), mode="edge")
            turns = abs(np.diff(slopes, axis=0)).max(axis=1)
            bends = np.maximum(turns[:-1], turns[1:]) * self._widths
        else:
            jumps = abs(rises).max(axis=1)
            bends = np.maximum(jumps, np.append(0, jumps[:-1]))
        quarter = np.ptp(self._rows, axis=0).max() / 4
        return np.sqrt(quarter / np.clip(bends, quarter / _MOST_CELLS**2, quarter))
