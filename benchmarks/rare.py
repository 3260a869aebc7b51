"""The cost of rare events. Every run is on one core, and every time is of the CPU.

python -m benchmarks.rare [--only growth | numba | peers] [--error 0.03]

`growth` is sdegen's time as an event gets rarer. `peers` sets it beside adaptive multilevel
splitting in Numba and in pyREVS, and `numba` leaves out pyREVS. Each peer has a score written for
the problem, and the cheapest of several steps, picked with their bias known. Its time is scaled
by its variance to the root-mean-square error that sdegen made, or to `--error` without sdegen.
"""

import argparse
import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import sdegen
from benchmarks.peers import numba_splitting as loops
from benchmarks.timing import Target, clock, heading, row
from problems.case import Case, solve
from problems.rare import RARE, prices

_RTOL = 0.1
_CHANCES = 1e-4, 1e-6, 1e-8, 1e-10, 1e-12
_GROWING = {
    "digital": prices.digital,
    "barrier": prices.barrier,
    "square-root process": prices.square_root,
}
# Seeds are run for so many seconds: at each chance, beside the peers, and at a peer's each step.
_GROWTH_SECONDS, _OUR_SECONDS, _LOOP_SECONDS = 2, 15, 3
_LOOP_PATHS, _PYREVS_PATHS, _PYREVS_BRANCHES = 1000, 20, 200


class _Runs(NamedTuple):
    """Of several seeds."""

    seconds: float  # the mean
    errors: np.ndarray  # relative

    @property
    def rms(self) -> float:
        return math.sqrt(np.mean(self.errors**2))


def _truth(case: Case) -> float:
    return next(iter(case.truth.values()))[0]


def _runs(estimate: Callable[[int], float], case: Case, seconds: float, fewest: int) -> _Runs:
    """`estimate` takes a seed, and gives the case's first observable."""
    began, values = clock(), []
    for seed in itertools.count():
        values.append(estimate(seed))
        if (spent := clock().since(began).cpu) >= seconds and len(values) >= fewest:
            break
    return _Runs(spent / len(values), np.array(values) / _truth(case) - 1)


def _searches(case: Case, seconds: float, fewest: int) -> _Runs:
    solver = sdegen.build(case.model)

    def estimate(seed: int) -> float:
        result = solve(solver, case, _RTOL, seed=seed, threads=1)
        return result.mean[next(iter(case.truth))][0]

    estimate(10**6)  # Python compiles the runtime
    return _runs(estimate, case, seconds, fewest)


def _growth() -> list[Target]:
    print(heading("seconds at a chance of", *map("{:g}".format, _CHANCES), "worst error"))
    targets = []
    for name, build in _GROWING.items():
        runs = [_searches(build(chance), _GROWTH_SECONDS, 1) for chance in _CHANCES]
        worst = max(abs(own.errors).max() for own in runs)
        print(row(name, *(f"{own.seconds:.2g}" for own in runs), f"{worst:.1%}"), flush=True)
        what = f"{_CHANCES[-1]:g} over {_CHANCES[0]:g}, for the {name}"
        targets.append(Target(what, runs[-1].seconds / runs[0].seconds, 30, False))
    return targets


def _loop_runs(setting: loops.Setting, case: Case) -> _Runs:
    loops.estimate(setting, 100, 0)  # it may compile
    return _runs(functools.partial(loops.estimate, setting, _LOOP_PATHS), case, _LOOP_SECONDS, 30)


def _paths_for(error: float, setting: loops.Setting, runs: _Runs) -> float:
    room = error**2 - setting.bias**2
    return _LOOP_PATHS * runs.errors.var(ddof=1) / room if room > 0 else math.inf


def _pyrevs_seconds(setting: loops.Setting, case: Case) -> float:
    """For each path. A whole run may take hours, so only its first, shorter branches are timed.

    Each path needs log(1 / chance) branches. The variance is taken to be the Numba loop's, and a
    branch to cost no more among many paths than among few.
    """
    from benchmarks.peers import pyrevs_splitting

    if not pyrevs_splitting.runs_here():
        return math.nan
    began = clock()
    pyrevs_splitting.estimate(setting, _PYREVS_PATHS, _PYREVS_BRANCHES)
    each = clock().since(began).cpu / (_PYREVS_PATHS + _PYREVS_BRANCHES)
    _, cycle = setting.starts(_LOOP_PATHS, np.random.default_rng(0))
    chance = loops.answer(_truth(case), cycle)  # that map is its own inverse
    return each * (1 - math.log(chance))


def _beside_peers(given_error: float | None, with_pyrevs: bool) -> list[Target]:
    columns = "rms error", "sdegen, s", "peer", "its step", "step's bias", "its time, s", "check"
    print(heading("problem", *columns))
    targets = []
    for name, steps in loops.settings().items():
        case = RARE[name]
        ours = None if given_error else _searches(case, _OUR_SECONDS, 6)
        error = ours.rms if ours else given_error
        runs = {step: _loop_runs(setting, case) for step, setting in steps.items()}
        paths = {step: _paths_for(error, steps[step], runs[step]) for step in steps}
        step = min(steps, key=lambda own: paths[own] * runs[own].seconds)
        errors = runs[step].errors
        check = f"off by {errors.mean():.1%} ± {errors.std() / math.sqrt(len(errors)):.1%}"
        peers = {"Numba loop": (runs[step].seconds / _LOOP_PATHS, check)}
        if with_pyrevs:
            peers["pyREVS"] = _pyrevs_seconds(steps[step], case), "extrapolated"
        for peer, (per_path, check) in peers.items():
            if math.isnan(per_path):
                print(row(name, "", "", peer, "", "", "", "it fails on this Python"))
                continue
            seconds = per_path * paths[step]
            cells = f"{error:.1%}", f"{ours.seconds:.2g}" if ours else "", peer, step
            print(row(name, *cells, f"{steps[step].bias:.1%}", f"{seconds:.3g}", check), flush=True)
            if ours:
                targets.append(
                    Target(f"{peer} over sdegen, {name}", seconds / ours.seconds, 10, True)
                )
    return targets


def main() -> None:
    """Print the CPU times, then the targets."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--only", choices=["growth", "numba", "peers"], help="run this part")
    parser.add_argument("--error", type=float, help="time the peers alone, at this relative error")
    arguments = parser.parse_args()
    targets = []
    if arguments.only == "growth" or not (arguments.only or arguments.error):
        targets += _growth()
    if arguments.only != "growth":
        targets += _beside_peers(arguments.error, with_pyrevs=arguments.only != "numba")
    if targets:
        print(heading("what", "measured", "target", "met"), *targets, sep="\n")


if __name__ == "__main__":
    main()
