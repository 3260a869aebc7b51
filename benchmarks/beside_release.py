"""An import and a step, beside those of the first release."""

import functools
import statistics
from collections.abc import Iterator
from pathlib import Path

import sdegen
from benchmarks.history import FIRST_RELEASE, ROOT, run_python, scratch_folder, solver_at
from benchmarks.jobs import given_steps
from benchmarks.timing import Target, heading, row, unit_costs
from problems.case import EXAMPLES
from problems.standard import STANDARD

_STEPS = {  # a horizon, and the number of constant steps
    "linear": (1, 500),
    "additive": (20, 10_000),
    "landau 1": (1, 500),
    "duffing": (5, 500),
    "heston 1": (1, 500),
}
_STEPS_IN_A_JOB = 5e6


def _python(package: Path, folder: Path, *arguments: object) -> int:
    run_python(package, folder, *arguments)
    return 1


def _build(package: Path, folder: Path) -> int:
    return _python(package, folder, "-m", "sdegen", "build", EXAMPLES / "landau.py", "-o", ".")


def beside_release() -> Iterator[Target]:
    """Each figure is a ratio of two medians."""
    folder = scratch_folder()
    _build(ROOT, folder)
    codes = {
        "numpy": "import numpy",
        "import": "import landau_solver",
        "call": "import landau_solver; landau_solver.estimate(1, atol=1)",
    }
    run = functools.partial(_python, ROOT, folder, "-c")
    costs = unit_costs({key: functools.partial(run, code) for key, code in codes.items()}, 21)
    print(f"The first search takes {1e3 * (costs['call'] - costs['import']):.0f} ms.")
    yield Target(
        "starting Python with a solver over with NumPy",
        costs["import"] / costs["numpy"],
        1.5,
        False,
    )


def steps_beside_release() -> Iterator[Target]:
    """Also on Sobol points, which the release lacks."""
    columns = ["ns", "times faster than the release", "on Sobol points, over plain"]
    print(
        heading(
            "problem",
            *(f"{kind}: {column}" for kind in ("constant", "adaptive") for column in columns),
        )
    )
    gains: dict[str, list[float]] = {"constant": [], "adaptive": []}
    on_sobol: dict[str, list[float]] = {"constant": [], "adaptive": []}
    for name, (horizon, count) in _STEPS.items():
        case, cells = STANDARD[name], []
        now, then = sdegen.build(case.model), solver_at(FIRST_RELEASE, case.model)
        for kind, steps in ("constant", {"dt": horizon / count}), ("adaptive", {"step_rtol": 1e-4}):
            keywords = case.keywords | steps
            jobs = {
                "now": given_steps(now, horizon, _STEPS_IN_A_JOB, **keywords),
                "release": given_steps(then, horizon, _STEPS_IN_A_JOB, **keywords),
                "sobol": given_steps(now, horizon, _STEPS_IN_A_JOB, sampling="sobol", **keywords),
            }
            costs = unit_costs(jobs, 15)
            gains[kind].append(costs["release"] / costs["now"])
            on_sobol[kind].append(costs["sobol"] / costs["now"])
            cells += [
                f"{1e9 * costs['now']:.1f}",
                f"{gains[kind][-1]:.2f}",
                f"{on_sobol[kind][-1]:.2f}",
            ]
        print(row(name, *cells), flush=True)
    for kind, target in ("constant", 2), ("adaptive", 1.25):
        mean = statistics.geometric_mean
        yield Target(
            f"{kind} steps, times faster (geometric mean)", mean(gains[kind]), target, True
        )
        yield Target(f"{kind} steps, times faster (least)", min(gains[kind]), 1, True)
        yield Target(f"{kind} steps, on Sobol points over plain", mean(on_sobol[kind]), 1.3, False)
