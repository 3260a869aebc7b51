"""The kinds of elementary function that can give a formula a peak."""

import enum
from typing import NamedTuple


class Kind(enum.IntEnum):
    """What a function does as its argument moves."""

    BEND = 0  # as exp or tanh: it changes its character where the argument is about 1 in size
    ROOT = 1  # a logarithm, or a negative or broken power: it does so as its base nears 0
    STEEP = 2  # a high power: it does so wherever its base moves by a small share
    SWITCH = 3  # it has a kink or a jump where the argument is 0
    PHASE = 4  # it repeats, with a period of 2π
    THRESHOLD = 5  # no function of the formula: paths end or turn back where the argument is 0


class PeakZone(NamedTuple):
    """Where an argument makes a peak. A step may move it by the lesser of two lengths.

    One is `floor` plus its size. The other is `width` plus its distance from the zone.
    """

    floor: float
    low: float
    high: float
    width: float


NO_ZONE = PeakZone(float("inf"), 0.0, 0.0, float("inf"))
