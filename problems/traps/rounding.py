"""Instants and counts that rounding could decide."""

from problems.case import Case

ROUNDING: dict[str, Case] = {}
TOLERANCES: dict[str, float] = {}
