"""A build, an import and a step, beside those of the first release."""

import functools
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import sdegen
from benchmarks.reference import EXAMPLES, REFERENCE
from benchmarks.release import ROOT, checkout, released_solver
from benchmarks.timing import Target, unit_costs

_STEPS = {"linear": 1, "additive": 20, "landau 1": 1, "duffing": 5, "heston 1": 1}  # horizons


def _python(package: Path, folder: str, *arguments: str) -> int:
    environment = os.environ | {"PYTHONPATH": str(package), "SDEGEN_CACHE_DIR": folder}
    command = [sys.executable, *arguments]
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return 1


def _build(package: Path, folder: str) -> int:
    return _python(package, folder, "-m", "sdegen", "build", f"{EXAMPLES}/landau.py", "-o", ".")


def _cold_build(package: Path) -> int:
    with tempfile.TemporaryDirectory() as folder:
        return _build(package, folder)


def beside_release() -> Iterator[Target]:
    """Each figure is a ratio of two medians."""
    packages = {"now": ROOT, "release": checkout()}
    costs = unit_costs({key: functools.partial(_cold_build, at) for key, at in packages.items()}, 5)
    print(f"\nA cold build takes {costs['now']:.1f} s, and took {costs['release']:.1f} s.")
    yield Target(
        "cold build of Landau over the release's", costs["now"] / costs["release"], 2 / 3, False
    )
    with tempfile.TemporaryDirectory() as folder:
        _build(ROOT, folder)
        codes = {
            "numpy": "import numpy",
            "import": "import landau_solver",
            "call": "import landau_solver; landau_solver.estimate(1, atol=1)",
        }
        run = functools.partial(_python, ROOT, folder, "-c")
        costs = unit_costs({key: functools.partial(run, code) for key, code in codes.items()}, 21)
    print(f"The first search compiles for {1e3 * (costs['call'] - costs['import']):.0f} ms.")
    yield Target(
        "starting Python with a solver over with NumPy",
        costs["import"] / costs["numpy"],
        1.5,
        False,
    )
    for name, horizon in _STEPS.items():
        case = REFERENCE[name]
        keywords = {"paths": 20_000, "step_rtol": 1e-4, "seed": 1, "threads": 1, **case.keywords}
        solvers = {"now": sdegen.build(case.model), "release": released_solver(case.model)}
        costs = unit_costs(
            {
                key: lambda solver=solver, end=horizon, own=keywords: (
                    solver.estimate(end, **own).total_steps
                )
                for key, solver in solvers.items()
            },
            15,
        )
        yield Target(
            f"a step of {name} over the release's", costs["now"] / costs["release"], 1, False
        )
