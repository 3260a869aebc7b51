"""How often the answer lands within the tolerance, and the truth within the error bar.

python -m benchmarks.coverage [--seeds 100] [--first 0] [--times 1 5] [PROBLEM ...]
"""

import argparse
from typing import Any, NamedTuple

import numpy as np

import sdegen
from benchmarks import problems
from benchmarks.problems import errors, solve
from benchmarks.reference import Case
from benchmarks.timing import heading, row

_ROUNDING = 1e-3  # of the true values, in tolerances


class Coverage(NamedTuple):
    """Counts of seeds. The first two are at the observable and time with the fewest."""

    within: int  # the tolerance. A run that gives up, or lacks the case's note, is a miss.
    covered: int  # by the error bar
    quiet: int  # with no unwanted note


def measure_coverage(
    solver: Any, case: Case, tolerance: float, seeds: range, **keywords: Any
) -> Coverage:
    """Solve with no step settings for each seed. Where no mean exists, the note alone counts."""
    truth = np.array(list(case.truth.values()))
    allowed = tolerance * abs(truth) if case.tolerance_keyword == "rtol" else tolerance
    within = covered = quiet = 0
    for seed in seeds:
        result = solve(solver, case, tolerance, seed=seed, **keywords)
        wanted = [note for note in result.notes if case.note and case.note in note]
        noted = bool(wanted) or not case.note
        distance = errors(result, case)
        bars = np.array([result.error[name] for name in case.truth]) + case.uncertainty
        exists = np.isfinite(truth)
        within += np.where(exists, (distance <= allowed) & result.converged, True) & noted
        covered += np.where(exists, distance <= bars + _ROUNDING * allowed, noted)
        quiet += len(wanted) == len(result.notes)
    return Coverage(int(np.min(within)), int(np.min(covered)), quiet)


def main() -> None:
    """Print the table of docs/accuracy.md."""
    from benchmarks import stiff  # its true values take seconds, which the tests should not pay

    cases, tolerances = problems.CASES | stiff.STIFF, problems.TOLERANCES | stiff.TOLERANCES
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--times", type=float, nargs="+", default=[1, 5], help="the tolerance")
    parser.add_argument("--threads", type=int)
    parser.add_argument("problems", nargs="*", default=list(cases))
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    columns = ["tolerance", "within it", "within `error`", "unwanted notes"]
    print(heading("problem", *columns * len(arguments.times)))
    for name in arguments.problems:
        case, cells = cases[name], []
        solver = sdegen.build(case.model)
        for tolerance in np.multiply(arguments.times, tolerances[name]):
            coverage = measure_coverage(solver, case, tolerance, seeds, threads=arguments.threads)
            form = {"atol": "{:g}", "rtol": "rtol {:g}", None: "default ({:g})"}
            shown = form[case.tolerance_keyword].format(tolerance)
            cells += [shown, coverage.within, coverage.covered, len(seeds) - coverage.quiet]
        print(row(name, *cells), flush=True)


if __name__ == "__main__":
    main()
