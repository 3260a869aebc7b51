"""Every problem with a known answer, and the tolerance at which it is measured."""

from typing import Any

import numpy as np

from benchmarks import events, held_out, jumps, statistics, tables, traps
from benchmarks.exact import EXACT
from benchmarks.reference import REFERENCE, Case

MAIN = REFERENCE | EXACT
CASES = MAIN | held_out.HELD_OUT | traps.TRAPS | events.EVENTS | jumps.JUMPS | tables.TABLES
CASES |= statistics.STATISTICS

# At each, plain Monte Carlo with a search for its steps takes a few seconds of one core.
TOLERANCES = {
    "linear": 5e-4,
    "additive": 5e-3,
    "landau 1": 5e-3,
    "landau 2": 5e-3,
    "duffing": 0.03,
    "heston 1": 0.035,
    "heston 2": 0.35,
    "heston 3": 0.25,
    "asian": 0.04,
    "noncommutative": 2e-3,
    "black-scholes": 0.06,
    "tail probability": 2e-3,
    "kubo": 7e-3,
    "cir": 6e-3,
    "wright-fisher": 4e-4,
    "dry friction": 7e-3,
    "gompertz": 2e-3,
    "shifted landau": 5e-3,
}
TOLERANCES |= held_out.TOLERANCES | traps.TOLERANCES | events.TOLERANCES
TOLERANCES |= jumps.TOLERANCES | tables.TOLERANCES | statistics.TOLERANCES


def solve(solver: Any, case: Case, tolerance: float, **keywords: Any) -> Any:
    """With no step settings."""
    goal = {case.tolerance_keyword: tolerance} if case.tolerance_keyword else {}
    return solver.estimate(case.times, **goal, **case.keywords, **keywords)


def errors(result: Any, case: Case) -> np.ndarray:
    """The distance from the truth, by observable and time."""
    return np.array([abs(result.mean[name] - truth) for name, truth in case.truth.items()])
