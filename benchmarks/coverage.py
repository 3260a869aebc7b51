"""How often the answer lands within the tolerance, and the truth within the error bar.

python -m benchmarks.coverage [--seeds 100] [--first 0] [--times 1 5] [PROBLEM ...]
"""

import argparse
from typing import Any, NamedTuple

import numpy as np

import sdegen
from benchmarks.problems import CASES, TOLERANCES, errors, solve
from benchmarks.reference import Case
from benchmarks.timing import heading, row

_ROUNDING = 1e-3  # of the true values, in tolerances


class Coverage(NamedTuple):
    """Counts of seeds, each at the observable and time with the fewest."""

    within: int  # the tolerance. A run that gives up is a miss.
    covered: int  # by the error bar, or else cautioned


def measure_coverage(
    solver: Any, case: Case, tolerance: float, seeds: range, **keywords: Any
) -> Coverage:
    """Solve with no step settings for each seed."""
    within = covered = 0
    for seed in seeds:
        result = solve(solver, case, tolerance, seed=seed, **keywords)
        distance = errors(result, case)
        bars = np.array([result.error[name] for name in case.truth]) + case.uncertainty
        cautioned = [[any(repr(name) in note for note in result.notes)] for name in case.truth]
        within += (distance <= tolerance) & result.converged
        covered += (distance <= bars + _ROUNDING * tolerance) | cautioned
    return Coverage(int(np.min(within)), int(np.min(covered)))


def main() -> None:
    """Print the table of docs/accuracy.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--times", type=float, nargs="+", default=[1, 5], help="the tolerance")
    parser.add_argument("--threads", type=int)
    parser.add_argument("problems", nargs="*", default=list(CASES))
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    print(heading("problem", *["atol", "within it", "within `error`"] * len(arguments.times)))
    for name in arguments.problems:
        case, cells = CASES[name], []
        solver = sdegen.build(case.model)
        for tolerance in np.multiply(arguments.times, TOLERANCES[name]):
            coverage = measure_coverage(solver, case, tolerance, seeds, threads=arguments.threads)
            cells += [f"{tolerance:g}", *coverage]
        print(row(name, *cells), flush=True)


if __name__ == "__main__":
    main()
