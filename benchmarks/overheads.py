"""What a solver costs apart from its steps, and how its cost grows with the model."""

import functools
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sdegen
from benchmarks.history import FIRST_RELEASE, ROOT, run_python, solver_at
from benchmarks.timing import Target, heading, row, unit_costs
from problems.case import EXAMPLES

_CALLS = 200
RING = """
from sympy import symbols
from sdegen import SDE, dt, wiener
x, dW = symbols("x:{size}"), wiener("W:{size}")
pull = [x[i - 1] - 2 * x[i] + x[(i + 1) % {size}] - x[i] ** 3 for i in range({size})]
model = SDE(
    {{x[i]: pull[i] * dt + x[i] * dW[i] / 2 for i in range({size})}},
    initial=[1] * {size},
    observables={{"first": x[0] ** 2}},
)
"""
PEAK_MEMORY = """
import landau_solver
landau_solver.estimate(1e-3, dt=1e-3, paths={paths})
print(next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
"""


def _build_seconds(folder: Path, model: Path) -> float:
    began = time.perf_counter()
    run_python(ROOT, folder, "-m", "sdegen", "build", str(model), "-o", ".")
    return time.perf_counter() - began


def overheads() -> Iterator[Target]:
    """The first build here compiles the engine, and the others reuse it."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cold, unchanged = (_build_seconds(folder, EXAMPLES / "landau.py") for _ in range(2))
        yield Target("cold build of Landau, seconds", cold, 10, False)
        yield Target("unchanged build over cold", unchanged / cold, 0.25, False)
        yield from _rings(folder)
        peaks = [
            int(run_python(ROOT, folder, "-c", PEAK_MEMORY.format(paths=n))) for n in (1e6, 1e9)
        ]
        yield Target("peak memory, 1e9 paths over 1e6", peaks[1] / peaks[0], 1.1, False)
    yield from _small_calls()


def _small_calls() -> Iterator[Target]:
    """As in a sweep, each has a new parameter and a new seed."""

    def calls(solver: Any) -> int:
        for k in range(_CALLS):
            solver.estimate(1e-6, paths=100, dt=1e-6, params={"a": k / _CALLS}, seed=k)
        return _CALLS

    builders = {"now": sdegen.build, "then": functools.partial(solver_at, FIRST_RELEASE)}
    costs = unit_costs(
        {
            when: functools.partial(calls, build(EXAMPLES / "landau.py"))
            for when, build in builders.items()
        }
    )
    ratio = costs["now"] / costs["then"]
    yield Target("a call with 100 paths of one step, over the first release's", ratio, 0.5, False)


def _rings(folder: Path) -> Iterator[Target]:
    builds, sizes, jobs = {}, {}, {}
    sys.path.insert(0, str(folder))
    for size in 20, 60, 200:
        (folder / f"ring{size}.py").write_text(RING.format(size=size))
        builds[size] = _build_seconds(folder, folder / f"ring{size}.py")
        sizes[size] = (folder / f"ring{size}_solver.pyx").stat().st_size
        solve = functools.partial(
            __import__(f"ring{size}_solver").estimate, 5, step_rtol=1e-4, threads=1
        )
        jobs[size] = lambda solve=solve, size=size: solve(paths=100_000 // size, seed=1).total_steps
    sys.path.remove(str(folder))
    costs = unit_costs(jobs)
    print(heading("states in a ring", "ns per step", "source, kB", "build, s"))
    for size, cost in costs.items():
        print(row(size, f"{1e9 * cost:.0f}", sizes[size] // 1000, f"{builds[size]:.1f}"))
    yield Target("a step, a ring of 200 over one of 20", costs[200] / costs[20], 13, False)
    yield Target("source, a ring of 200 over one of 20", sizes[200] / sizes[20], 13, False)
