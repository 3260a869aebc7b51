"""Features that every level could step over, in many spellings."""

from problems.case import Case

THIN_FEATURES: dict[str, Case] = {}
TOLERANCES: dict[str, float] = {}
