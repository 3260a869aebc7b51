"""Time per path against bias, for sdegen and its peers on the first Landau problem to t = 1."""

import functools
import importlib
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import sdegen
from benchmarks.peers import HORIZON, TRUE_VALUE, Method
from benchmarks.timing import Target, heading, row, unit_costs
from problems.case import EXAMPLES

IMAGE = Path(__file__).resolve().parents[1] / "docs" / "images" / "work_precision.png"
PEERS = ("numba_fixed", "diffrax_landau", "jitcsde_landau")
COMMON_BIAS = 1e-3
SETTINGS: dict[str, list[dict[str, Any]]] = {
    "adaptive": [{"step_rtol": rtol} for rtol in (1e-2, 3e-3, 1e-3, 5e-4)],
    "adaptive, three-point": [
        {"step_rtol": rtol, "noise": "three-point"} for rtol in (1e-2, 5e-3, 2e-3, 1e-3)
    ],
    "constant, three-point": [
        {"dt": HORIZON / steps, "noise": "three-point"} for steps in (48, 80, 128, 160, 224)
    ],
}
BIAS_PATHS = 6e7  # for a standard error of 7e-5
JOB_SECONDS = 0.1


class Curve(NamedTuple):
    """One method's points, coarse to fine."""

    biases: list[float]  # NaN where sampling could not resolve it
    jobs: list[Callable[[], float]]
    compile_seconds: float


def _our_curve(solver: Any, settings: list[dict[str, Any]]) -> Curve:
    runs = [
        functools.partial(solver.estimate, HORIZON, seed=1, **keywords) for keywords in settings
    ]
    biases = [run(paths=BIAS_PATHS).mean["energy"][0] - TRUE_VALUE for run in runs]
    return Curve(biases, [lambda run=run: run(paths=250_000).paths[0] for run in runs], np.nan)


def _peer_curve(method: Method) -> Curve:
    jobs, seconds = [], []
    for setting in method.settings:
        began = time.perf_counter()
        simulate = method.prepare(setting)
        seconds.append(time.perf_counter() - began)
        began, paths = time.perf_counter(), len(simulate(256, 0))
        paths = max(paths, int(paths * JOB_SECONDS / (time.perf_counter() - began)))
        jobs.append(lambda simulate=simulate, paths=paths: len(simulate(paths, 1)))
    exact = method.expectation or (lambda setting: np.nan)
    return Curve([exact(setting) - TRUE_VALUE for setting in method.settings], jobs, seconds[0])


def _cost_at_common_bias(biases: list[float], costs: list[float]) -> float:
    """Interpolated. A method that is more accurate at its coarsest stable setting costs that."""
    if np.isnan(biases).any():
        return costs[0]
    sizes = np.log(np.abs(biases))[::-1]
    return float(np.exp(np.interp(np.log(COMMON_BIAS), sizes, np.log(costs)[::-1], left=np.nan)))


def work_precision() -> Iterator[Target]:
    """Prints each method's cost at the common bias, and draws the plot."""
    solver = sdegen.build(EXAMPLES / "landau.py")
    curves = {
        f"sdegen, {name}": _our_curve(solver, settings) for name, settings in SETTINGS.items()
    }
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})  # before JAX is imported, which sizes its pools by it
    for peer in PEERS:
        methods = importlib.import_module(f"benchmarks.peers.{peer}").METHODS
        curves |= {method.name: _peer_curve(method) for method in methods}
    timed = unit_costs(
        {(name, k): job for name in curves for k, job in enumerate(curves[name].jobs)}, 5
    )
    os.sched_setaffinity(0, cores)
    costs = {name: [1e6 * timed[name, k] for k in range(len(curves[name].jobs))] for name in curves}
    common = {name: _cost_at_common_bias(curves[name].biases, costs[name]) for name in curves}
    print(heading("method", "µs per path", "range of bias measured", "compile, s"))
    for name in sorted(common, key=common.__getitem__):
        sizes, seconds = np.abs(curves[name].biases), curves[name].compile_seconds
        span = f"{sizes.min():.1e} to {sizes.max():.1e}"
        print(
            row(name, f"{common[name]:.3g}", span, f"{seconds:.1f}")
            .replace("nan to nan", "-")
            .replace("nan", "-")
        )
    _draw(curves, costs)

    def best(library: str) -> float:
        return min(cost for name, cost in common.items() if name.startswith(library))

    ours, peers = best("sdegen"), min(map(best, ("Numba", "diffrax", "JiTCSDE")))
    yield Target("Landau at equal bias, the fastest peer over sdegen", peers / ours, 1.2, True)
    least = 100 if solver.BUILD["lanes"] == 8 else 50
    yield Target("the same, diffrax over sdegen", best("diffrax") / ours, least, True)


def _draw(curves: dict[str, Curve], costs: dict[str, list[float]]) -> None:
    colours = {
        "sdegen": "tab:red",
        "Numba": "tab:blue",
        "diffrax": "tab:green",
        "JiTCSDE": "tab:purple",
    }
    markers = {library: iter("os^vDP") for library in colours}
    figure = Figure(figsize=(9, 4.5), layout="constrained")
    axes = figure.subplots()
    for name, curve in curves.items():
        library = name.split()[0].rstrip(",")
        if not np.isnan(curve.biases).any():
            style = {"color": colours[library], "marker": next(markers[library]), "markersize": 4}
            axes.loglog(costs[name], np.abs(curve.biases), label=name, **style)
    axes.axhline(COMMON_BIAS, color="grey", linestyle=":")
    axes.set(
        xlabel="µs per path on one core",
        ylabel="size of the bias",
        title="Landau's equation to t = 1",
    )
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", fontsize="small")
    figure.savefig(IMAGE, dpi=100)
