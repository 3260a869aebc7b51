"""How often the answer lands within the tolerance, and what the search for its steps costs.

python -m benchmarks.coverage [--seeds 100] [PROBLEM ...]
"""

import argparse
import statistics
import time
from typing import Any, NamedTuple

import numpy as np

import sdegen
from benchmarks.exact import EXACT
from benchmarks.oracle import cheapest_steps, errors
from benchmarks.reference import REFERENCE, Case
from benchmarks.timing import heading, row

CASES = REFERENCE | EXACT

# Each is below the bias of the coarsest level, and takes a few seconds of one core.
TOLERANCES = {
    "linear": 5e-4,
    "additive": 5e-3,
    "landau 1": 5e-3,
    "landau 2": 5e-3,
    "duffing": 0.03,
    "heston 1": 0.035,
    "heston 2": 0.35,
    "heston 3": 0.25,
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


class Coverage(NamedTuple):
    """One problem over many seeds."""

    within: int  # seeds inside the tolerance, at the observable and time with the fewest
    steps: float  # the median total
    seconds: float  # of processor time for one run
    options: dict[str, Any]  # of the last run


def measure_coverage(solver: Any, case: Case, tolerance: float, seeds: int) -> Coverage:
    """Solve with no step settings for the seeds 0, 1, ... A run that gives up is a miss."""
    began = time.process_time()
    results = [
        solver.estimate(case.times, atol=tolerance, seed=s, **case.keywords) for s in range(seeds)
    ]
    hits = sum((errors(result, case) <= tolerance) & result.converged for result in results)
    return Coverage(
        within=int(np.min(hits)),
        steps=statistics.median(result.total_steps for result in results),
        seconds=(time.process_time() - began) / seeds,
        options=results[-1].options,
    )


def coarsest_bias(solver: Any, case: Case, tolerance: float) -> float:
    """The largest error of the search's first level, sampled to a sixth of the tolerance."""
    chosen = solver.estimate(case.times, atol=1e3 * tolerance, seed=0, **case.keywords).options
    finer = chosen["substeps"]
    settings = {
        "step_rtol": chosen["step_rtol"] * finer**2,
        "step_atol": {name: atol * finer**2.5 for name, atol in chosen["step_atol"].items()},
        "step_scale": chosen["step_scale"],
        "max_step": max(case.times) / 4,
    }
    result = solver.estimate(case.times, atol=tolerance / 2.5, seed=0, **settings, **case.keywords)
    return float(errors(result, case).max())


def main() -> None:
    """Print the table of docs/accuracy.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("problems", nargs="*", default=list(CASES))
    arguments = parser.parse_args()
    within = f"seeds within, of {arguments.seeds}"
    print(
        heading(
            "problem", "atol", "coarsest bias / atol", within, "steps / oracle's", "core seconds"
        )
    )
    ratios = []
    for name in arguments.problems:
        case, tolerance = CASES[name], TOLERANCES[name]
        solver = sdegen.build(case.model)
        coverage = measure_coverage(solver, case, tolerance, arguments.seeds)
        bias = coarsest_bias(solver, case, tolerance)
        ratios.append(coverage.steps / cheapest_steps(solver, case, tolerance, coverage.options))
        costs = f"{ratios[-1]:.1f}", f"{coverage.seconds:.1f}"
        print(
            row(name, f"{tolerance:g}", f"{bias / tolerance:.1f}", coverage.within, *costs),
            flush=True,
        )
    print(f"\nMedian cost: {statistics.median(ratios):.1f} times the oracle's steps.")


if __name__ == "__main__":
    main()
