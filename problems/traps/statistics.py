"""Sensitivities beside a threshold, heavy tails, and answers at the end of their range."""

from problems.case import Case

STATISTICS: dict[str, Case] = {}
TOLERANCES: dict[str, float] = {}
