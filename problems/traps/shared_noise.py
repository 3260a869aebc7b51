"""Extremes and walls that share noise, whose bias no difference of levels shows."""

from problems.case import Case

SHARED_NOISE: dict[str, Case] = {}
TOLERANCES: dict[str, float] = {}
