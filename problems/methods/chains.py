"""The forward equation of a Markov chain, with the moments of integrals along its paths.

A master equation is one, and so is Kolmogorov's equation on a grid.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

_STAGE = 1 - math.sqrt(0.5)  # makes the two stages L-stable, so a point start does not ring
_FOR_EVER = 1e10


class Chain:
    """A move takes state i to j with the probability `move[i, j]`, at a rate that depends on i.

    What evolves has the rows p, then E[I; state] and E[I²; state] for each integral I.
    """

    def __init__(self, moves: Sequence[sparse.sparray]) -> None:
        size = moves[0].shape[0]
        changes = sparse.vstack([move - sparse.eye_array(size) for move in moves]).tocoo()
        self._rate_index, self._weights = changes.row, changes.data
        entries = changes.row.astype(np.int64) % size * size + changes.col
        diagonal = np.arange(size) * (size + 1)
        places, self._slots = np.unique(np.r_[entries, diagonal], return_inverse=True)
        starts = np.searchsorted(places, np.arange(size + 1) * size)
        self._matrix = sparse.csc_array((np.ones(len(places)), places % size, starts))
        self._rates, self._length = np.empty(0), math.nan

    def step(
        self, rows: np.ndarray, rates: np.ndarray, integrands: np.ndarray, length: float
    ) -> np.ndarray:
        """Of order 2, given the rates by move and state at its middle. It may be infinite."""
        if math.isinf(length):
            return self._implicit_euler(rows, rates, integrands, _FOR_EVER)
        stage = self._implicit_euler(rows, rates, integrands, _STAGE * length)
        ahead = rows + (1 - _STAGE) / _STAGE * (stage - rows)
        return self._implicit_euler(ahead, rates, integrands, _STAGE * length)

    def _implicit_euler(
        self, rows: np.ndarray, rates: np.ndarray, integrands: np.ndarray, length: float
    ) -> np.ndarray:
        if not (math.isclose(length, self._length) and np.array_equal(rates, self._rates)):
            flows = -length * self._weights * rates.ravel()[self._rate_index]
            self._matrix.data = np.bincount(self._slots, np.r_[flows, np.ones(rows.shape[1])])
            self._solve = splu(self._matrix, permc_spec="MMD_AT_PLUS_A").solve
            self._rates, self._length = rates, length
        solved = [self._solve(rows[0])]
        for integrand, first, second in zip(integrands, rows[1::2], rows[2::2], strict=True):
            solved.append(self._solve(first + length * integrand * solved[0]))
            solved.append(self._solve(second + 2 * length * integrand * solved[-1]))
        return np.array(solved)


def neighbour_rates(
    nodes: np.ndarray, drift: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rates down and up that match a diffusion, along the last axis. The ends reflect."""
    gaps = np.diff(nodes)
    below, above = np.r_[0, gaps], np.r_[gaps, 0]
    down = (variance - drift * np.where(above, above, below)) / np.r_[np.inf, gaps]
    up = (variance + drift * np.where(below, below, above)) / np.r_[gaps, np.inf]
    return down / (below + above), up / (below + above)


def interpolation(axes: Sequence[np.ndarray], points: Sequence[np.ndarray]) -> sparse.csr_array:
    """Shares each point among the nodes around it, keeping its mean. Beyond an end it is on it."""
    count = len(points[0])
    columns, shares = np.zeros((1, count), int), np.ones((1, count))
    for nodes, values in zip(axes, points, strict=True):
        place = np.interp(values, nodes, np.arange(len(nodes)))
        left = np.minimum(place.astype(int), len(nodes) - 2)
        columns = np.vstack([columns * len(nodes) + left + side for side in (0, 1)])
        shares = np.vstack([shares * (left + 1 - place), shares * (place - left)])
    used = shares != 0
    shape = count, math.prod(map(len, axes))
    return sparse.csr_array((shares[used], (np.nonzero(used)[1], columns[used])), shape=shape)
