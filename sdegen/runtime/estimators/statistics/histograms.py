"""Reads a quantile from the histograms of templates/c/cells.h."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....common.description import Array
from ....common.kernel_interface import SOBOL_SCRAMBLINGS

_SLACK = 1e-13  # for the rounding in a sum of probabilities


class Crossing(NamedTuple):
    """By time: where a distribution function reaches a level."""

    value: Array
    cell: Array
    least: Array  # of the values in that cell
    largest: Array


class Supports:
    """The least and the largest value that any of these histograms has in each cell."""

    def __init__(self, histograms: Sequence[Array]) -> None:
        ends = np.max([cells[..., SOBOL_SCRAMBLINGS:] for cells in histograms], axis=0)
        self._least, self._largest = -ends[..., 0], ends[..., 1]

    def crossing(self, distribution: Array, level: Array | float, last: bool = False) -> Crossing:
        """The first or the `last`: with differences in it, a distribution function can dip."""
        level = np.clip(level, 2 * _SLACK, 1.0) * np.ones(len(distribution))
        reached = distribution >= level[:, None] - _SLACK
        if last:
            reached = np.logical_and.accumulate(reached[:, ::-1], axis=1)[:, ::-1]
        times, cell = np.arange(len(reached)), reached.argmax(axis=1)
        before, after = np.where(cell, distribution[times, cell - 1], 0), distribution[times, cell]
        least, largest = self._least[times, cell], self._largest[times, cell]
        share = np.minimum((level - before) / (after - before), 1)
        return Crossing(least + share * (largest - least), cell, least, largest)


def distribution_of(histogram: Array, paths: Array) -> Array:
    """By time and cell: the share of the paths up to its end."""
    return histogram[..., :SOBOL_SCRAMBLINGS].sum(axis=-1).cumsum(axis=-1) / paths[:, None]


def groups_up_to(histogram: Array, cell: Array) -> Array:
    """By time and group: how many more than the mean are in the cells up to this one."""
    within = np.arange(histogram.shape[1]) <= cell[:, None]
    counts = (histogram[..., :SOBOL_SCRAMBLINGS] * within[..., None]).sum(axis=1)
    return counts - counts.mean(axis=1, keepdims=True)
