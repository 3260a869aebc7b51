"""The time to an answer, search included, beside the first release's and QuantLib's.

python -m benchmarks.time_to_tolerance [PART ...]        every run is on one core
"""

import argparse
import functools
import itertools
import statistics
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

import sdegen
from benchmarks.history import FIRST_RELEASE, problem_file, solver_at
from benchmarks.jobs import searches
from benchmarks.timing import Target, heading, row, unit_costs
from problems.catalogue import CASES, MAIN, TOLERANCES
from problems.held_out import HELD_OUT

IMAGE = Path(__file__).resolve().parents[1] / "docs" / "images" / "time_to_tolerance.png"
_SEEDS = 4  # a search's cost varies with its seed, so each time is a mean over some
_OUR_SEEDS = 3  # for each of the release's
_PEER_PROBLEMS = (
    ("heston 1", 0.01, True),
    ("heston 3", 0.06, True),
    ("asian", 0.005, True),
    ("asian", 0.005, False),
)  # with the tolerance, and whether QuantLib may use a control variate
_PRICED = {"heston 1": "call", "heston 3": "call", "asian": "arithmetic call"}  # by QuantLib
_PLOTTED = {
    "heston 1": ("A call under Heston's model", (0.1, 0.03, 0.01, 0.003), 3),
    "asian": ("An Asian call", (0.15, 0.05, 0.015, 0.005, 0.0015), 3),
}  # a title, our tolerances, and how many of them plain sampling is run to


def _seconds(job: Callable[[], object]) -> float:
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


def _gains(names: Iterable[str], what: str) -> Iterator[Target]:
    print(heading("problem", "atol", "seconds", "first release's", "times faster"))
    gains = []
    for name in names:
        model, tolerance = CASES[name].model, TOLERANCES[name]
        now = searches(sdegen.build(model), CASES[name], tolerance, _OUR_SEEDS)
        then = searches(solver_at(FIRST_RELEASE, problem_file(name)), CASES[name], tolerance, 1)
        ours, old = np.mean(
            [(_seconds(now) / _OUR_SEEDS, _seconds(then)) for _ in range(_SEEDS)], axis=0
        )
        gains.append(old / ours)
        print(
            row(name, f"{tolerance:g}", f"{ours:.2g}", f"{old:.2g}", f"{gains[-1]:.3g}"), flush=True
        )
    yield Target(
        f"{what}: times faster (geometric mean)", statistics.geometric_mean(gains), 15, True
    )
    yield Target(f"{what}: times faster (least)", min(gains), 0.8, True)


def main_problems() -> Iterator[Target]:
    """Those that the search was tuned on."""
    return _gains(MAIN, "main problems")


def further_problems() -> Iterator[Target]:
    """Chosen for being hard in other ways."""
    return _gains(HELD_OUT, "further problems")


def _quantlib(name: str, tolerance: float, control: bool = True) -> Callable[[], int]:
    from benchmarks.peers import quantlib

    settings = (quantlib.SETTINGS if control else quantlib.WITHOUT_CONTROL)[name, tolerance]
    return lambda: bool(quantlib.price(name, *settings, control=control))


def beside_quantlib() -> Iterator[Target]:
    """QuantLib has its steps and paths picked with the answer known."""
    print(heading("problem", "atol", "sdegen, s", "QuantLib, s"))
    gains = []
    for name, tolerance, control in _PEER_PROBLEMS:
        solver = sdegen.build(CASES[name].model)
        ours = searches(solver, CASES[name], tolerance, _OUR_SEEDS, observables=_PRICED[name])
        peer = _quantlib(name, tolerance, control)
        name += "" if control else ", no control variate"
        times = np.mean(
            [(_seconds(ours) / _OUR_SEEDS, _seconds(peer)) for _ in range(_SEEDS)], axis=0
        )
        print(row(name, tolerance, *(f"{seconds:.2g}" for seconds in times)), flush=True)
        gains += [times[1] / times[0]] * control
        yield Target(f"{name} to {tolerance}, QuantLib over sdegen", times[1] / times[0], 1, True)
    yield Target("the first three (geometric mean)", statistics.geometric_mean(gains), 3, True)


def many_times() -> Iterator[Target]:
    """1,000 output times against 100."""
    for name in "landau 1", "random oscillator":
        case, runs = CASES[name], {}
        solver = sdegen.build(case.model)
        for count in 100, 1000:
            times = np.linspace(0, case.times[-1], count + 1)[1:]
            runs[count] = functools.partial(
                solver.estimate, times, atol=2 * TOLERANCES[name], threads=1
            )
        steps, seconds = dict.fromkeys(runs, 0), dict.fromkeys(runs, 0.0)
        for seed, (count, run) in itertools.product(range(_SEEDS), runs.items()):
            began = time.perf_counter()
            steps[count] += run(seed=seed).total_steps
            seconds[count] += time.perf_counter() - began
        yield Target(f"{name}, 1,000 times over 100: steps", steps[1000] / steps[100], 2, False)
        yield Target(
            f"{name}, 1,000 times over 100: seconds", seconds[1000] / seconds[100], 2, False
        )


def plot() -> Iterator[Target]:
    """Draws time against tolerance."""
    from matplotlib.figure import Figure

    from benchmarks.peers.quantlib import SETTINGS

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for axes, (name, (title, tolerances, plain)) in zip(
        figure.subplots(1, 2, sharey=True), _PLOTTED.items(), strict=True
    ):
        now, then = sdegen.build(CASES[name].model), solver_at(FIRST_RELEASE, problem_file(name))
        curves = {
            "sdegen, search included": {
                a: searches(now, CASES[name], a, 2, observables=_PRICED[name]) for a in tolerances
            },
            "plain sampling, search included": {
                a: searches(then, CASES[name], a, 1) for a in tolerances[:plain]
            },
            "QuantLib, tuned with the answer known": {
                a: _quantlib(name, a) for n, a in SETTINGS if n == name
            },
        }
        for (label, jobs), style in zip(curves.items(), ("C3o-", "C7s-", "C0^-"), strict=True):
            axes.loglog(list(jobs), list(unit_costs(jobs, 3).values()), style, label=label)
        axes.set(title=title, xlabel="tolerance, at 99% confidence")
        axes.invert_xaxis()
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("seconds on one core")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.savefig(IMAGE, dpi=100)
    yield from ()


PARTS = {
    p.__name__: p for p in (main_problems, further_problems, beside_quantlib, many_times, plot)
}


def main() -> None:
    """Run the parts one at a time, then print their targets together."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    targets = [target for name in parser.parse_args().parts for target in PARTS[name]()]
    print(heading("what", "measured", "target", "met"), *targets, sep="\n")


if __name__ == "__main__":
    main()
