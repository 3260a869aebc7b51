"""Finds how short a step must be to follow the coefficients' own dependence on time.

Levels that do not follow it can agree exactly: each samples a cycle at the same phase, or meets a
change at the same node. Δ* does not help, as it looks only at the nodes.
"""

import numpy as np

from ...common.description import Array
from ..compiled import Kernel
from ..records.problem import Problem

_PROBES = 1500
_SPAN = 0.99871  # of the horizon. It is no round number, so that the probes miss a cycle's phase.
_FALL = 0.55  # of a second difference as its width halves: 1/4 if smooth, and 1/2 at a kink
_ROUNDING = 1e-10


def time_scale(kernel: Kernel, problem: Problem, points: Array) -> float:
    """The widest spacing from which second differences in t keep falling, at these states."""
    spacing = _SPAN * problem.horizon / _PROBES
    times = problem.t0 + spacing * (np.arange(_PROBES) + 0.7)
    values = np.hstack([_coefficients(kernel, times, point) for point in points.tolist()])
    values[~np.isfinite(values)] = np.nan
    pieces = np.sort(problem.switch_times).searchsorted(times)
    noise = _ROUNDING * np.fmax.reduce(abs(values), axis=0, initial=0)

    def bend(width: int) -> Array:
        unbroken = pieces[2 * width :] == pieces[: -2 * width]  # steps land on a switch anyway
        second = values[2 * width :] - 2 * values[width:-width] + values[: -2 * width]
        return np.fmax.reduce(abs(second[unbroken]), axis=0, initial=0)

    width, narrow = 1, bend(1)
    # Near the size of a piece, few windows are left to compare.
    while 8 * width <= np.bincount(pieces).max():
        wide = bend(2 * width)
        if (narrow > _FALL * wide + noise).any():
            return spacing * max(width / 2, 2)
        width, narrow = 2 * width, wide
    return np.inf


def _coefficients(kernel: Kernel, times: Array, point: list[float]) -> Array:
    probed = [kernel.probe(time, point) for time in times.tolist()]
    return np.array([drift + sigma for _, _, drift, sigma in probed])
