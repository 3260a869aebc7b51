"""Cuts an axis of a table into pieces on which its data are smooth.

A piece is smooth if one polynomial meets all of its values. The test is as fine as the data's own
noise allows, so that a weak spike stands out from a large trend.
"""

import numpy as np

from .description import Array

# Chebyshev's points, as shares of a piece's knots. The polynomial passes through these.
_NODES = (1 - np.cos(np.linspace(0, np.pi, 8))) / 2
_FEWEST_CELLS = 12  # with fewer, too few knots are left to test the polynomial
_WIDEST_CELL = 1 / 6  # of a piece; the polynomial is not tested inside a cell
_NOISE_SAMPLES = 255
_ABOVE_NOISE = 4
_OF_A_SPIKE = 0.01  # of its height: the least spread, so that its far tails count as flat
_ROUNDING = 1e-13


def piece_ends(knots: Array, rows: Array, finest: float, coarsest: float) -> Array:
    """The numbers of the knots between pieces, and of both ends. Rough data have every knot.

    `rows` holds the values at each knot. The misfit allowed lies between these shares of their
    spread.
    """
    cells = len(knots) - 1
    ends = np.full(cells + 1, cells < _FEWEST_CELLS)
    if ends.all():
        return np.flatnonzero(ends)
    block = min(2 * _FEWEST_CELLS, cells)
    starts = np.linspace(0, cells - block, min(cells, _NOISE_SAMPLES)).astype(int)
    noise, size = np.median(_misfits(knots, rows, starts, starts + block)), _spread(rows)
    allowed = np.clip(_ABOVE_NOISE * noise, finest * size, coarsest * size)
    allowed = max(allowed, finest * _OF_A_SPIKE * np.ptp(rows), _ROUNDING * abs(rows).max())
    first, last = np.array([0]), np.array([cells])
    while len(first):
        ends[first] = ends[last] = True
        rough = ~(_misfits(knots, rows, first, last) <= allowed)
        short = last - first < 2 * _FEWEST_CELLS
        ends[_spanned(first[rough & short], last[rough & short])] = True
        first, last = first[rough & ~short], last[rough & ~short]
        middle = (first + last) // 2
        first, last = np.append(first, middle), np.append(middle, last)
    return np.flatnonzero(ends)


def _spread(values: Array) -> float:
    """The range of most of the values, which a tall spike must not set."""
    low, high = np.quantile(values, [0.05, 0.95])
    return float(high - low)


def _spanned(first: Array, last: Array) -> Array:
    """Each number from a `first` up to its `last`, which is left out."""
    counts = last - first
    return np.arange(counts.sum()) + np.repeat(last - counts.cumsum(), counts)


def _misfits(knots: Array, rows: Array, first: Array, last: Array) -> Array:
    """By piece: how far its values lie from its polynomial, which is in Newton's form."""
    counts, lengths = last - first, knots[last] - knots[first]
    nodes = first + np.rint(_NODES[:, None] * counts).astype(int)
    places, differences = (knots[nodes] - knots[first]) / lengths, rows[nodes]
    inside, starts = _spanned(first, last), counts.cumsum() - counts
    shares = (knots[inside] - np.repeat(knots[first], counts)) / np.repeat(lengths, counts)
    with np.errstate(all="ignore"):  # crowded knots give NaN, which fits nothing
        for order in range(1, len(nodes)):
            gaps = places[order:] - places[:-order]
            differences[order:] = np.diff(differences[order - 1 :], axis=0) / gaps[..., None]
        fit = np.zeros((len(inside), rows.shape[1]))
        for place, difference in zip(places[::-1], differences[::-1], strict=True):
            fit *= (shares - np.repeat(place, counts))[:, None]
            fit += np.repeat(difference, counts, axis=0)
        misfits = np.maximum.reduceat(abs(fit - rows[inside]).max(axis=1), starts)
    widest = np.maximum.reduceat(knots[inside + 1] - knots[inside], starts)
    return np.where((widest <= _WIDEST_CELL * lengths) & (misfits >= 0), misfits, np.inf)
