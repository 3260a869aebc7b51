"""Levels that agree on an observable while their paths do not, or whose bias falls slowly."""

from problems.case import Case

FALSE_AGREEMENT: dict[str, Case] = {}
TOLERANCES: dict[str, float] = {}
