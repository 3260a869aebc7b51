"""Estimates the bias of the finest of several runs whose steps halve from one to the next."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.description import Array, Description
from ..records.answer import Statistics
from ..records.options import Options

FEWEST_LEVELS = 3
_SLOWEST_RATIO = 1.2
_SUDDEN_RATIO = 6.0  # order 2 gives 4


class Ratios(NamedTuple):
    """By observable, limits on the factor by which the bias falls from one level to the next."""

    presumed: Array  # until the levels show otherwise
    fastest: Array  # that they are believed to show


class Bias(NamedTuple):
    """Arrays by time and observable."""

    size: Array  # with an allowance for the noise in the levels' differences
    evident: Array  # the part that more paths would not remove
    ratio: Array


def plausible_ratios(model: Description, options: Options) -> Ratios:
    """Two to the power of an order, kept below what the model's form allows in the limit."""
    # Normal noise smooths a kink or a jump in an observable. Three-point noise puts the paths on
    # a lattice, where a probability converges at order 1/2.
    rough = ~np.array(model.smooth_observable) & (options["noise"] == "three-point")
    presumed, fastest = 1.0, 1.0
    if options["scheme"] == "taylor2":
        presumed, fastest = (1.25, 1.9) if model.smooth else (1.0, 1.5)
    return Ratios(2 ** np.where(rough, 0.5, presumed), 2 ** np.where(rough, 1.0, fastest))


def estimate_bias(levels: Sequence[Statistics], ratios: Ratios) -> Bias:
    """If the bias falls by r a level, the level j back differs from the last by (rʲ - 1) of it."""
    ratio, erratic = _measured_ratio(levels, ratios)
    # Among many means some differ by chance, so the bar rises with their number.
    bar = max(3.0, 1 + math.sqrt(2 * math.log(ratio.size)))
    size = evident = np.zeros(ratio.shape)
    # Two levels back is the estimate. One back, and three where the fall has been erratic, catch
    # a bias at its turning point, where levels agree and are wrong. They count only beyond noise.
    for back, allowance, counted in (2, 1.5, True), (1, -1, True), (3, 0, erratic):
        if back < len(levels):
            gap, noise = _difference(levels[-1 - back], levels[-1])
            share = counted / (ratio**back - 1)
            size = np.maximum(size, share * (abs(gap) + allowance * noise))
            shown = share * (abs(gap) + min(allowance, 0) * noise)
            evident = np.maximum(evident, np.where(abs(gap) > bar * noise, shown, 0))
    return Bias(size, evident, ratio)


def _difference(coarse: Statistics, fine: Statistics) -> tuple[Array, Array]:
    return coarse.mean - fine.mean, np.hypot(coarse.uncertainty, fine.uncertainty)


def _measured_ratio(levels: Sequence[Statistics], ratios: Ratios) -> tuple[Array, Array]:
    """The ratio, and where the last levels have fallen slowly or turned round.

    Each clear pair of differences moves the ratio as little as its noise allows.
    """
    ratio = measured = np.full(levels[-1].mean.shape, ratios.presumed)
    lapses = []
    for coarse, middle, fine in zip(levels, levels[1:], levels[2:], strict=False):
        first, first_noise = _difference(coarse, middle)
        second, second_noise = _difference(middle, fine)
        clear = abs(first) > 4 * first_noise
        least = (abs(first) - first_noise) / (abs(second) + second_noise)
        most = (abs(first) + first_noise) / np.maximum(abs(second) - second_noise, 0)
        turned = second * np.sign(first) < -2 * second_noise
        # No order explains so sudden a fall, which may be a plateau and not the end of the bias.
        sudden = least > _SUDDEN_RATIO
        limit = np.where(turned | sudden, ratios.presumed, ratios.fastest)
        measured = np.where(clear, np.minimum(np.clip(measured, least, most), limit), measured)
        # A bias that passes through 0 also falls fast, for one level. So trust is earned slowly.
        ratio = np.maximum(np.minimum(measured, ratio * math.sqrt(2)), _SLOWEST_RATIO)
        lapses.append(clear & (turned | (most < 0.9 * ratios.presumed)))
    return ratio, np.any(lapses[-2:], axis=0)
