"""The time to an answer about a path, search included, beside QuantLib's and a Numba loop's.

python -m benchmarks.event_speed [--rounds 5] [PART ...]        every run is on one core

The peers have their steps and paths picked with the answer known.
"""

import argparse
import itertools
from collections.abc import Callable, Iterator

import sdegen
from benchmarks.timing import Target, heading, row, unit_costs
from problems.case import Case, solve
from problems.catalogue import CASES
from problems.events.options import stopped_barrier

_SEEDS = 3  # a search's cost varies with its seed, so each time is a mean over some
# The loop's time is proportional to its paths, so a share of them is timed: this many steps' worth.
_TIMED_STEPS = 2e8


def _searches(case: Case, tolerance: float) -> Callable[[], int]:
    """A job that solves with the next few seeds."""
    solver, seeds = sdegen.build(case.model), itertools.count()
    solve(solver, case, 10 * tolerance, threads=1, seed=0)  # Python compiles the runtime

    def job() -> int:
        for seed in itertools.islice(seeds, _SEEDS):
            if not solve(solver, case, tolerance, threads=1, seed=seed).converged:
                raise RuntimeError(f"seed {seed} gave up short of {tolerance:g}")
        return _SEEDS

    return job


def barrier(rounds: int) -> Iterator[Target]:
    """An up-and-out call, written in each of two ways."""
    from benchmarks.peers.quantlib_barrier import SETTINGS, price

    ways = {"`running_max`": CASES["single barrier"], "an event": stopped_barrier(0)}
    print(heading("atol", *(f"by {way}, s" for way in ways), "QuantLib, s"))
    for tolerance, settings in SETTINGS.items():
        jobs = {way: _searches(case, tolerance) for way, case in ways.items()}
        seconds = unit_costs(jobs | {"peer": lambda s=settings: bool(price(*s))}, rounds)
        print(row(tolerance, *(f"{s:.2g}" for s in seconds.values())), flush=True)
        for way in ways:
            what = f"barrier by {way} to {tolerance}, sdegen over QuantLib"
            yield Target(what, seconds[way] / seconds["peer"], 1, False)


def _loop(tolerance: float, shifted: bool) -> Callable[[], float]:
    from benchmarks.peers.numba_passage import SETTINGS, TRUE_VALUE, mean_interval

    step, paths = SETTINGS[tolerance, shifted]
    timed = min(paths, round(_TIMED_STEPS * step / TRUE_VALUE))
    mean_interval(step, 1, shifted)  # Numba compiles the loop

    def job() -> float:
        mean_interval(step, timed, shifted)
        return timed / paths

    return job


def passage(rounds: int) -> Iterator[Target]:
    """A neuron's mean interval of 87 ms. An expert would shift the loop's threshold."""
    from benchmarks.peers.numba_passage import SETTINGS

    print(heading("atol", "sdegen, s", "Numba Euler, s", "with a shifted threshold, s"))
    for tolerance in dict.fromkeys(tolerance for tolerance, _ in SETTINGS):
        jobs = {
            "sdegen": _searches(CASES["interspike interval"], tolerance),
            "plain": _loop(tolerance, False),
            "shifted": _loop(tolerance, True),
        }
        seconds = unit_costs(jobs, rounds)
        print(row(tolerance, *(f"{s:.3g}" for s in seconds.values())), flush=True)
        what = f"mean interval to {tolerance}, times faster than Numba Euler"
        yield Target(what, seconds["plain"] / seconds["sdegen"], 20, True)


PARTS = {part.__name__: part for part in (barrier, passage)}


def main() -> None:
    """Run the parts one at a time, then print their targets together."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="each time is a median over these")
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    arguments = parser.parse_args()
    targets = [target for name in arguments.parts for target in PARTS[name](arguments.rounds)]
    print(heading("what", "measured", "target", "met"), *targets, sep="\n")


if __name__ == "__main__":
    main()
