"""Sums of paths, merged as a fixed binary tree so that no schedule changes a bit of them."""

import numpy as np

from ...common.description import Array
from ..compiled import MOMENTS_SIZE, SOBOL_SCRAMBLINGS, merge_moments

_BLOCK_VALUES = 2**22  # the most that one block may hold, at 8 bytes each


def block_size(cells: int, sobol: bool = False) -> int:
    """The paths in a leaf of the tree, given how many values each path holds."""
    if sobol:  # a whole number of points under every scrambling
        return SOBOL_SCRAMBLINGS * (4 if 4 * SOBOL_SCRAMBLINGS * cells <= _BLOCK_VALUES // 4 else 1)
    return next(size for size in (250, 50, 10, 1) if size * cells <= _BLOCK_VALUES or size == 1)


class Tally:
    """The moments of blocks 0, 1, 2, ... for each time: a binary counter of subtrees."""

    def __init__(self, times: int, columns: int, scramblings: int) -> None:
        self.blocks = np.zeros(times, dtype=np.int64)
        self._shape = (times, columns, MOMENTS_SIZE + scramblings)
        self._subtrees: dict[int, Array] = {}  # by height; in use where `blocks` has that bit

    def add(self, times: slice, blocks: int, moments: Array) -> None:
        """Append a power of two of blocks to times that hold the same multiple of it."""
        height, held = blocks.bit_length() - 1, int(self.blocks[times.start])
        while held >> height & 1:
            moments = merge_moments(self._subtrees[height][times], moments)
            height += 1
        if height not in self._subtrees:
            self._subtrees[height] = np.zeros(self._shape)
        self._subtrees[height][times] = moments
        self.blocks[times] += blocks
        in_use = int(np.bitwise_or.reduce(self.blocks))
        self._subtrees = {h: tree for h, tree in self._subtrees.items() if in_use >> h & 1}

    def total(self, rest: Array | None = None) -> Array:
        """The moments of all blocks, followed by those in `rest`."""
        moments = np.zeros(self._shape) if rest is None else rest
        for height in sorted(self._subtrees):
            in_use = (self.blocks >> height & 1)[:, None, None]
            moments = merge_moments(np.where(in_use, self._subtrees[height], 0.0), moments)
        return moments
