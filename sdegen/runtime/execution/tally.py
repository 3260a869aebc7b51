"""Sums of paths, merged as a fixed binary tree so that no schedule changes a bit of them."""

import functools
import operator

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import MOMENTS_SIZE, SOBOL_SCRAMBLINGS
from ..records.model import Model

_BLOCK_VALUES = 2**22  # the most that one block may hold, at 8 bytes each


def block_size(cells: int, sobol: bool = False) -> int:
    """The paths in a leaf of the tree, given how many values each path holds."""
    if sobol:  # a whole number of points under every scrambling
        return SOBOL_SCRAMBLINGS * (4 if 4 * SOBOL_SCRAMBLINGS * cells <= _BLOCK_VALUES // 4 else 1)
    for size in 250, 50, 10:
        if size * cells <= _BLOCK_VALUES:
            return size
    return 1


class Tally:
    """The moments of blocks 0, 1, 2, ... for each time: a binary counter of subtrees."""

    def __init__(self, model: Model, times: int, columns: int, scramblings: int) -> None:
        self._model = model
        self._blocks = [0] * times
        self._shape = (times, columns, MOMENTS_SIZE + scramblings)
        self._subtrees: dict[int, Array] = {}  # by height; 0 where `_blocks` lacks that bit
        self._rest: Array | None = None  # of the paths after those; 0 where there are none

    def add(self, times: slice, blocks: int, moments: Array) -> None:
        """Append a power of two of blocks to times that hold the same multiple of it.

        They replace the rest.
        """
        height, held = blocks.bit_length() - 1, self._blocks[times.start]
        while held >> height & 1:
            moments = self._model.compiled.merge_moments(self._subtrees[height][times], moments)
            self._subtrees[height][times] = 0
            height += 1
        self._subtrees[height] = self._placed(moments, times, self._subtrees.get(height))
        if self._rest is not None:
            self._rest[times] = 0
        self._blocks[times] = [held + blocks] * len(moments)
        in_use = functools.reduce(operator.or_, set(self._blocks))
        self._subtrees = {h: tree for h, tree in self._subtrees.items() if in_use >> h & 1}

    def set_rest(self, times: slice, moments: Array) -> None:
        """Follow the blocks with fewer paths than make one."""
        self._rest = self._placed(moments, times, self._rest)

    def total(self) -> Array:
        """The moments of all blocks and of the rest. The next change may overwrite them."""
        moments = np.zeros(self._shape) if self._rest is None else self._rest
        for height in sorted(self._subtrees):
            moments = self._model.compiled.merge_moments(self._subtrees[height], moments)
        return moments

    def _placed(self, moments: Array, times: slice, whole: Array | None) -> Array:
        if len(moments) == self._shape[0]:
            return moments.copy()
        whole = np.zeros(self._shape) if whole is None else whole
        whole[times] = moments
        return whole
