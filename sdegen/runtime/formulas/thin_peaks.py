"""Finds how thin the peaks of the coefficients are, in the region that paths visit."""

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import Parameters
from ..records.graph import Graph

_POINTS, _MOST_ROUNDS = 33, 12
_BEYOND = 1.5  # a few paths do not show how far the others go


def shortest_crossing(graph: Graph, parameters: Parameters, times: Array, states: Array) -> float:
    """The time to cross the thinnest, on lines from each path's start to some of its later states.

    The rate at which a peak is approached rises towards it, so each round closes in on its top.
    """
    later = [len(times) // 8, len(times) // 2, -1]
    first = np.tile(states[0], len(later))[:, None]
    moves = np.concatenate(states[later], axis=1)[:, None] - first
    time, lines = np.repeat(times[later], states.shape[2]), np.arange(moves.shape[2])
    centre, half, fastest = np.full(len(lines), _BEYOND / 2), _BEYOND / 2, 0.0
    for _ in range(_MOST_ROUNDS):
        shares = centre + half * np.linspace(-1, 1, _POINTS)[:, None]
        values = graph.evaluate([graph.feature_rate], parameters, time, first + shares * moves)
        rates = values[graph.feature_rate] + 0 * shares
        if not rates.max() > 1.5 * fastest:
            break
        centre, fastest = shares[rates.argmax(axis=0), lines], rates.max()
        half *= 2 / (_POINTS - 1)
    return float(np.divide(1, fastest))
