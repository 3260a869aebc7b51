"""Where and when a Markov chain is absorbed, to full relative accuracy however rare that is.

An ordinary solve finds a pivot by subtraction, and so loses an escape rate of 1e-14 among rates
of 1. Here a pivot is the sum of the rates that leave its state, as in the elimination of
Grassmann, Taksar and Heyman.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import sparse

Counts = tuple[int, ...]
Moves = Callable[..., Iterable[tuple[Counts, float]]]


class Fate(NamedTuple):
    time: float  # the mean, until any exit
    chances: np.ndarray  # of each exit


def fate(rates: sparse.sparray, exits: np.ndarray, start: int) -> Fate:
    """From `rates[i, j]` between states, which lie in a narrow band, and `exits[i, exit]`."""
    entries, size = sparse.coo_array(rates), len(exits)
    width = int(abs(entries.row - entries.col).max(initial=1))
    band = np.zeros((size + 1) * (2 * width + 1))
    matrix = as_strided(band[width:], (size, size), (2 * width * band.itemsize, band.itemsize))
    np.add.at(matrix, (entries.row, entries.col), entries.data)
    sums, pivots = np.c_[np.ones(size), exits], np.empty(size)
    for k in range(size):
        later = slice(k + 1, k + 1 + width)
        pivots[k] = matrix[k, later].sum() + sums[k, 1:].sum()
        shares = matrix[later, k, None] / pivots[k]
        matrix[later, later] += shares * matrix[k, later]
        sums[later] += shares * sums[k]
    for k in range(size - 1, start - 1, -1):
        later = slice(k + 1, k + 1 + width)
        sums[k] = (sums[k] + matrix[k, later] @ sums[later]) / pivots[k]
    return Fate(float(sums[start, 0]), sums[start, 1:])


def network_fate(
    moves: Moves, start: Counts, largest: Counts, exits: Sequence[Callable[..., bool]]
) -> Fate:
    """`moves(*counts)` gives each next state with its rate. Only an exit may pass `largest`."""
    box = np.ndindex(*(count + 1 for count in largest))
    inside = (state for state in box if not any(met(*state) for met in exits))
    index = {state: place for place, state in enumerate(inside)}
    rates, leaving = sparse.dok_array((len(index), len(index))), np.zeros((len(index), len(exits)))
    for state, source in index.items():
        for target, rate in moves(*state):
            if target in index:
                rates[source, index[target]] += rate
            elif any(met := [own(*target) for own in exits]):
                leaving[source, met.index(True)] += rate
    return fate(rates, leaving, index[start])


def climb_transform(up: np.ndarray, down: np.ndarray, start: int, rate: complex) -> complex:
    """E exp(−rate τ), where a birth–death chain steps up from its last state at the time τ."""
    product, missing = 1, 0  # `missing` is 1 less the transform of the climb by one state
    for place, (birth, death) in enumerate(zip(up.tolist(), down.tolist(), strict=True)):
        loss = rate + death * missing
        missing = loss / (loss + birth)
        if place >= start:
            product *= birth / (loss + birth)
    return product
