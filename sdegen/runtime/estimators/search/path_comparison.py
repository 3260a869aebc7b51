"""Compares two samples of paths, which may share their noise, by what is true of their laws.

Phases and chaotic paths part long before their laws do. So a path counts only by how far each
state ranges within a window of time, and a sample only by how many of its paths range further.
"""

import numpy as np

from ....common.description import Array

# Shares of the horizon. The early windows are short, as a fate may be set at once.
_EDGES = (0, 1 / 1024, 1 / 256, 1 / 64, 1 / 16, 1 / 4, 1 / 2, 3 / 4, 1)
_LOOKS = 16  # in a window. So many random phases show over half of a cycle's range.
_FEWEST_STEPS = 3  # in a window that counts. One step has the right moments, but not the right law.
_SLACK = 2  # looks, by which a pulse or an event may come earlier or later
_FACTOR = 2.0  # between two ranges or two lifetimes, beyond which paths are nowhere near
# A false failure comes later as a low power of the steps, so seven times shorter ones gain little.
_SATURATED_FACTOR = 1.15
# Ranges too small to count: shares of the largest so far, of the state's scale, and of its value.
_DECAYED, _UNGROWN, _ROUNDING = 0.1, 1e-3, 1e-9
_LEAST_SHARE = 1 / 4  # of the paths. A few that part are seen by the levels' differences.


def _look_times() -> Array:
    places = np.arange(_LOOKS * (len(_EDGES) - 1) + 1)
    # Even times could all meet a cycle at one phase.
    jitter = (places**2 * (np.sqrt(5) - 1) / 2 % 1 - 0.5) * (places % _LOOKS > 0)
    return np.interp((places + jitter) / _LOOKS, np.arange(len(_EDGES)), _EDGES)


LOOK_TIMES = _look_times()  # as shares of the horizon
_STARTS = np.arange(0, len(LOOK_TIMES) - 1, _LOOKS)[:, None]
_WINDOWS = _STARTS + np.arange(_LOOKS + 1)
_MARGINS = np.clip(_STARTS + np.r_[-_SLACK:0, _LOOKS + 1 : _LOOKS + 1 + _SLACK], 0, _WINDOWS.max())


def range_imbalance(coarse: Array, fine: Array, looks: Array, scales: Array) -> Array:
    """By state: the largest `imbalance` of any window.

    Values are by time, state and path. `looks` has the number of a time for each of `LOOK_TIMES`.
    """
    both = np.stack([coarse, fine], axis=1)
    inner, margins = both[looks[_WINDOWS]], both[looks[_MARGINS]]
    high, low = inner.max(axis=1), inner.min(axis=1)  # by window, sample, state and path
    ranges = high - low
    wide = np.maximum(high, margins.max(axis=1)) - np.minimum(low, margins.min(axis=1))
    so_far = np.maximum.accumulate(ranges.max(axis=1, keepdims=True))
    floor = _DECAYED * so_far + _UNGROWN * np.minimum(so_far[-1], scales[:, None])
    further = ranges > _FACTOR * wide[:, ::-1] + floor + _ROUNDING * abs(high)
    # A state that is all step error, as an invariant's drift is, shrinks with the steps for ever.
    further[:, 0] &= so_far[-1, 0] > _DECAYED * scales[:, None]
    spans = looks[_WINDOWS[:, -1]] - looks[_WINDOWS[:, 0]]
    return imbalance(further[:, 0], further[:, 1])[spans >= _FEWEST_STEPS].max(axis=0, initial=0)


def lifetime_imbalance(coarse: Array, fine: Array, saturated: bool) -> float:
    """The same for how long the paths live. If an observable is `saturated`, only this can tell."""
    factor = _SATURATED_FACTOR if saturated else _FACTOR
    return float(imbalance(coarse > factor * fine, fine > factor * coarse))


def imbalance(one_way: Array, other_way: Array) -> Array:
    """McNemar's statistic over the last axis, which is about |normal| if the laws are alike.

    It is 0 where too few paths differ to matter.
    """
    ones, others = one_way.sum(axis=-1), other_way.sum(axis=-1)
    net = abs(ones - others)
    return np.where(net >= _LEAST_SHARE * one_way.shape[-1], net / np.sqrt(ones + others + 1e-9), 0)
