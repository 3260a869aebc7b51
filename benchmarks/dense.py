"""Builds of dense models: beside the first release's, at full size, and as they grow.

Run `python -m benchmarks.dense [part ...]`. Times are of one core's work, so load matters little.
"""

import argparse
import functools
import importlib
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.history import FIRST_RELEASE, ROOT, checkout, run_python, scratch_folder
from benchmarks.timing import Target, clock, heading, row
from problems import dense

_RUN = {"seed": 1, "threads": 1}
_STEPS = {
    "adaptive": {"step_rtol": 1e-2},
    "constant": {"dt": 0.02},
    "Euler": {"dt": 0.02, "scheme": "euler"},
}


class Build(NamedTuple):
    """A cold `sdegen build` of a model file, with SymPy's work on the file itself."""

    solver: Any
    seconds: float
    kilobytes: float  # of source


@functools.cache
def build(kind: str, size: int, package: Path = ROOT) -> Build:
    """By today's code, or by the one in that folder."""
    folder = scratch_folder()
    name = f"{kind}_{size}_{'now' if package == ROOT else 'released'}"
    (folder / "model.py").write_text(f"from problems import dense\nmodel = dense.{kind}({size})\n")
    began = clock()
    run_python(package, folder, "-m", "sdegen", "build", "model.py", "-o", ".", "--name", name)
    seconds = clock().since(began).cpu
    sys.path.append(str(folder))
    return Build(
        importlib.import_module(name), seconds, (folder / f"{name}.pyx").stat().st_size / 1e3
    )


def _step_seconds(solvers: list[Any], keywords: dict[str, Any], rounds: int = 7) -> list[float]:
    """The least of several rounds, which the solvers take in turn."""
    costs = [float("inf")] * len(solvers)
    for _ in range(rounds):
        for j, solver in enumerate(solvers):
            began = time.process_time()
            steps = solver.estimate(1, paths=2000, **_RUN, **keywords).total_steps
            costs[j] = min(costs[j], (time.process_time() - began) / steps)
    return costs


def beside_release() -> Iterator[Target]:
    """The release takes minutes for each."""
    print(heading("model", "what", "now", "first release"))
    for kind, size in ("basket", 30), ("kuramoto", 50):
        name, now, then = (
            f"{kind}({size})",
            build(kind, size),
            build(kind, size, checkout(FIRST_RELEASE)),
        )
        print(row(name, "build", f"{now.seconds:.1f} s", f"{then.seconds:.1f} s"), flush=True)
        yield Target(
            f"the release's build of {name} over ours", then.seconds / now.seconds, 3, True
        )
        for steps, keywords in _STEPS.items():
            costs = _step_seconds([now.solver, then.solver], keywords)
            print(
                row(name, f"{steps} step", *(f"{1e6 * cost:.2f} µs" for cost in costs)), flush=True
            )
            yield Target(
                f"{steps} step of {name} over the release's", costs[0] / costs[1], 1, False
            )


def full_size() -> Iterator[Target]:
    """Each answer comes from a search."""
    print(heading("model", "build", "source", "search", "answer", "independent value"))
    for kind, size, tolerance in (
        ("basket", 100, 0.02),
        ("kuramoto", 50, 0.002),
        ("network", 100, 0.002),
        ("noise_matrix", 20, 0.005),
    ):
        name, built = f"{kind}({size})", build(kind, size)
        truth, error = getattr(dense, f"{kind}_truth")(size)
        began = time.process_time()
        answer = built.solver.estimate(1, atol=tolerance, **_RUN).mean["f"].item()
        sizes = f"{built.seconds:.1f} s", f"{built.kilobytes:,.0f} kB"
        values = f"{answer:.4f} ± {tolerance}", f"{truth:.4f}" + f" ± {3 * error:.4f}" * bool(error)
        print(row(name, *sizes, f"{time.process_time() - began:.1f} s", *values), flush=True)
        if kind != "kuramoto":
            yield Target(f"seconds to build {name}", built.seconds, 30, False)
        share = abs(answer - truth) / (tolerance + 3 * error)
        yield Target(f"error of {name} over its tolerance", share, 1, False)


def growth() -> Iterator[Target]:
    """A network of n units has n² terms."""
    builds = {size: build("network", size) for size in (2, 63, 200)}
    print(heading("units", "build"))
    print(*(row(size, f"{built.seconds:.1f} s") for size, built in builds.items()), sep="\n")
    base, small, large = (built.seconds for built in builds.values())
    ratio = (large - base) / (small - base)
    yield Target("ten times the terms: the build, less a small model's", ratio, 15, False)


PARTS = {"release": beside_release, "full": full_size, "growth": growth}


def main() -> None:
    """Prints each part's table, then the targets."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*PARTS], help=f"of {', '.join(PARTS)}")
    targets = [target for name in parser.parse_args().parts for target in PARTS[name]()]
    print(heading("target", "measured", "bound", "met"), *targets, sep="\n")


if __name__ == "__main__":
    main()
