"""The laws of a Brownian motion's extremes, by reflection. It starts at 0, and its noise is 1."""

import numpy as np
from scipy.special import log_ndtr, ndtr


def maximum_below(level: np.ndarray, drift: float, time: np.ndarray) -> np.ndarray:
    """The probability that it has stayed below a positive level.

    By reversing time, this is also the law of the motion reflected at 0.
    """
    root = np.sqrt(time)
    mirrored = np.exp(2 * drift * level + log_ndtr((-level - drift * time) / root))
    return ndtr((level - drift * time) / root) - mirrored
