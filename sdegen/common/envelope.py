"""Keeps a step from running out of a flat part into a steep one."""

import numpy as np

from .description import Array


def widening_slowly(steps: Array, places: Array) -> Array:
    """The longest lengths up to `steps` that grow no faster than `places` do."""
    after = np.minimum.accumulate(steps - places) + places
    before = np.minimum.accumulate((steps + places)[::-1])[::-1] - places
    return np.clip(np.minimum(after, before), steps.min(), steps)  # the sums round
