"""Structure that changes with a parameter, and formulas that are easily misread."""

from problems.case import Case

MEANINGS: dict[str, Case] = {}
TOLERANCES: dict[str, float] = {}
