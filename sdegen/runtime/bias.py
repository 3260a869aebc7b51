"""Estimates the bias of the finest of several runs whose steps halve from one to the next."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdegen.runtime.description import Array
from sdegen.runtime.statistics import Statistics

LEVELS_COMPARED = 3
_PRESUMED_RATIO = 2.0  # order 1, until the levels show otherwise
_SLOWEST_RATIO = 1.2


class Bias(NamedTuple):
    """Arrays by time and observable."""

    size: Array  # with an allowance for the noise in the levels' differences
    evident: Array  # the part that more paths would not remove
    ratio: Array  # by which the bias falls from one level to the next


def estimate_bias(levels: Sequence[Statistics], fastest_ratio: Array) -> Bias:
    """If the bias falls by r a level, the level j back differs from the last by (rʲ - 1) of it."""
    ratio = _measured_ratio(levels, fastest_ratio)
    near, near_noise = _difference(levels[-2], levels[-1])
    far, far_noise = _difference(levels[-3], levels[-1])
    near, far = abs(near), abs(far)
    # The far level gives the sharper estimate. The near one catches a bias that has turned round.
    size = np.maximum((far + 2 * far_noise) / (ratio**2 - 1), (near - near_noise) / (ratio - 1))
    # Among many means some differ by chance, so the bar rises with their number.
    bar = max(3.0, 1 + math.sqrt(2 * math.log(near.size)))
    evident = np.maximum(
        np.where(far > bar * far_noise, far / (ratio**2 - 1), 0),
        np.where(near > bar * near_noise, (near - near_noise) / (ratio - 1), 0),
    )
    return Bias(size, evident, ratio)


def _difference(coarse: Statistics, fine: Statistics) -> tuple[Array, Array]:
    return coarse.mean - fine.mean, np.hypot(coarse.uncertainty, fine.uncertainty)


def _measured_ratio(levels: Sequence[Statistics], fastest: Array) -> Array:
    """The ratio nearest to the presumed one that the last clear pair of differences allows."""
    ratio = np.full(levels[-1].mean.shape, _PRESUMED_RATIO)
    for coarse, middle, fine in zip(levels, levels[1:], levels[2:], strict=False):
        first, first_noise = _difference(coarse, middle)
        second, second_noise = _difference(middle, fine)
        turned = second * np.sign(first) < -2 * second_noise
        least = np.where(turned, 0, (abs(first) - first_noise) / (abs(second) + second_noise))
        most = (abs(first) + first_noise) / np.maximum(abs(second) - second_noise, 0)
        clear = abs(first) > 4 * first_noise
        ratio = np.where(clear, np.clip(_PRESUMED_RATIO, least, most), ratio)
    return np.clip(ratio, _SLOWEST_RATIO, fastest)
