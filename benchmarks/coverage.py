"""How often the answer lands within the tolerance, and the truth within the error bar.

python -m benchmarks.coverage [--seeds 100] [--first 0] [--times 1 5] [PROBLEM ...]
"""

import argparse

import numpy as np

import sdegen
from benchmarks.timing import heading, row
from problems import catalogue
from problems.coverage import measure_coverage


def main() -> None:
    """Print the table of docs/accuracy.md."""
    from problems import stiff  # its true values take seconds, which the tests should not pay

    cases, tolerances = catalogue.CASES | stiff.STIFF, catalogue.TOLERANCES | stiff.TOLERANCES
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
