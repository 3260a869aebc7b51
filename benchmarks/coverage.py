"""How often the answer lands within the tolerance, and the truth within the error bar.

python -m benchmarks.coverage [PROBLEM ...] [--seeds 100] [--first 0] [--times 1] [--seconds S]

A kind, such as `events`, stands for all of its problems.
"""

import argparse
import math
import time
from collections import ChainMap
from collections.abc import Iterator

import numpy as np

import sdegen
from benchmarks.timing import heading, row
from problems import (
    catalogue,
    complex_modes,
    distributions,
    events,
    held_out,
    jumps,
    large_counts,
    long_run,
    rare,
    statistics,
    stiff,
    structured,
    tables,
    traps,
)
from problems.coverage import measure_coverage

KINDS = {
    "main": catalogue.MAIN,
    "held_out": held_out.HELD_OUT,
    "traps": traps.TRAPS,
    "events": events.EVENTS,
    "jumps": jumps.JUMPS,
    "large_counts": large_counts.LARGE_COUNTS,
    "tables": tables.TABLES,
    "statistics": statistics.STATISTICS,
    "complex": complex_modes.COMPLEX_MODES,
    "stiff": stiff.STIFF,
    "structured": structured.STRUCTURED,
    "long_run": long_run.LONG_RUN,
    "distributions": distributions.DISTRIBUTIONS,
    "rare": rare.RARE,
}


def _in_time(seeds: range, seconds: float, run: list[int]) -> Iterator[int]:
    """Those that start within so much CPU time. They are added to `run`."""
    end = time.process_time() + seconds
    for seed in seeds:
        if time.process_time() > end:
            return
        run.append(seed)
        yield seed


def main() -> None:
    """Print the table of docs/accuracy.md."""
    cases = ChainMap(*reversed(KINDS.values()))  # it makes no rare case that is not run
    tolerances = catalogue.TOLERANCES | stiff.TOLERANCES | structured.TOLERANCES
    tolerances |= long_run.TOLERANCES | distributions.TOLERANCES | rare.TOLERANCES
    tolerances |= large_counts.TOLERANCES
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--times", type=float, nargs="+", default=[1], help="the tolerance")
    parser.add_argument("--seconds", type=float, default=math.inf, help="of CPU, for each row")
    parser.add_argument("--threads", type=int)
    parser.add_argument("problems", nargs="*", default=list(KINDS), help=f"or {', '.join(KINDS)}")
    arguments = parser.parse_args()
    names = [name for word in arguments.problems for name in KINDS.get(word, [word])]
    if unknown := set(names) - set(cases):
        parser.error(f"there is no problem or kind {unknown.pop()!r}")
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    columns = ["tolerance", "seeds", "within it", "within `error`", "notes"]
    print(heading("problem", *columns * len(arguments.times)))
    totals = np.zeros((len(arguments.times), 4), int)
    for name in names:
        case, cells = cases[name], []
        solver = sdegen.build(case.model)
        for total, factor in zip(totals, arguments.times, strict=True):
            tolerance = factor * tolerances[name]
            run: list[int] = []
            some = _in_time(seeds, arguments.seconds, run)
            coverage = measure_coverage(solver, case, tolerance, some, threads=arguments.threads)
            form = {"atol": "{:g}", "rtol": "rtol {:g}", None: "default ({:g})"}
            shown = form[case.tolerance_keyword].format(tolerance)
            if case.floor:
                shown += f", atol {case.floor * tolerance:g}"
            counts = len(run), coverage.within, coverage.covered, len(run) - coverage.quiet
            cells += [shown, *counts]
            total += counts
        print(row(name, *cells), flush=True)
    cells = [cell for total in totals for cell in ("", *total)]
    print(row("all", *cells))


if __name__ == "__main__":
    main()
