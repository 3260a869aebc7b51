"""The cost of one adaptive step: against one lane, against Numba, and under other settings."""

import functools
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import sdegen
from benchmarks.peers import numba_scalar
from benchmarks.timing import Target, heading, row, unit_costs
from problems.case import EXAMPLES

# The horizon, the step tolerance, and paths for about 4e7 steps.
PROBLEMS = {
    "linear": (40, 1e-3, 32_000),
    "additive": (20, 1e-3, 32_000),
    "landau": (20, 1e-4, 32_000),
    "duffing": (20, 1e-3, 16_000),
    "heston": (1, 1e-5, 128_000),
}
MAX_STEP = 0.5
_LONG_SEARCH = 6e-4  # a tolerance at which Landau takes a few seconds


def _solve(solver: Any, name: str, share: float = 1, **changes: Any) -> float:
    horizon, tolerance, paths = PROBLEMS[name]
    keywords = {"times": horizon, "step_rtol": tolerance, "max_step": MAX_STEP, "threads": 1}
    return solver.estimate(paths=int(paths * share), seed=1, **keywords | changes).total_steps


def _solve_by_numba(name: str, share: float) -> float:
    horizon, tolerance, paths = PROBLEMS[name]
    count = max(1, int(paths * share))
    return count * numba_scalar.run(name, horizon, tolerance, MAX_STEP, count, 1)[1]


def step_costs() -> Iterator[Target]:
    """Prints the cost of a step of each problem."""
    print(
        heading("ns per step", "sdegen", "three-point", "one lane", "Numba", "Numba's compile, s")
    )
    rows = []
    for name in PROBLEMS:
        vector, scalar = (
            sdegen.build(EXAMPLES / f"{name}.py", cpu=c) for c in ("native", "scalar")
        )
        began = time.perf_counter()
        _solve_by_numba(name, 0)
        compile_time = time.perf_counter() - began
        jobs = {
            "vector": functools.partial(_solve, vector, name),
            "three-point": functools.partial(_solve, vector, name, noise="three-point"),
            "one lane": functools.partial(_solve, scalar, name, 1 / 8),
            "numba": functools.partial(_solve_by_numba, name, 1 / 8),
        }
        rows.append(unit_costs(jobs))
        print(
            row(name, *(f"{1e9 * cost:.1f}" for cost in rows[-1].values()), f"{compile_time:.1f}")
        )

    def mean_ratio(slow: str) -> float:
        return statistics.geometric_mean(costs[slow] / costs["vector"] for costs in rows)

    wide = vector.BUILD["lanes"] == 8
    yield Target(
        "a step, one lane over vector (geometric mean)",
        mean_ratio("one lane"),
        5 if wide else 3,
        True,
    )
    yield Target(
        "a step, Numba over sdegen (geometric mean)", mean_ratio("numba"), 8 if wide else 4, True
    )
    dearest = max(costs["vector"] / costs["three-point"] for costs in rows)
    yield Target("normal over three-point noise (worst problem)", dearest, 1.6, False)


@functools.cache
def _landau() -> Any:
    return sdegen.build(EXAMPLES / "landau.py")


def _long_search(threads: int) -> bool:
    return _landau().estimate([0.5, 1, 20], atol=_LONG_SEARCH, seed=1, threads=threads).converged


def thread_and_output_costs() -> Iterator[Target]:
    """Landau on two threads, and Duffing to t = 80, as in the paper."""
    # Two processes share nothing, and so show what the machine's second core is worth.
    with ProcessPoolExecutor(2) as pool:
        jobs = {n: functools.partial(_long_search, n) for n in (1, 2)}
        costs = unit_costs(jobs | {"apart": lambda: sum(pool.map(_long_search, (1, 1)))}, 7)
    what = f"a search of {costs[1]:.1f} s, two threads' speed over one's"
    yield Target(what, costs[1] / costs[2], 1.8, True)
    yield Target("two processes with a search each, over one", costs[1] / costs["apart"], 1.8, True)
    duffing = sdegen.build(EXAMPLES / "duffing.py")
    for horizon in 80, 20:
        times = {count: np.linspace(0, horizon, count + 1)[1:] for count in (1, 1000)}
        costs = unit_costs(
            {
                n: functools.partial(_solve, duffing, "duffing", 10 / horizon, times=times[n])
                for n in times
            }
        )
        what = f"a step of Duffing to t = {horizon}, 1,000 output times over one"
        yield Target(what, costs[1000] / costs[1], 1.5, False)
