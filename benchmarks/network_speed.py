"""Exact reaction networks: the time to an answer beside two peers', and the cost of a firing.

python -m benchmarks.network_speed [--rounds 5] [PART ...]        needs the `bench` extra

Every run is on one core, and no compile time is counted.
"""

import argparse
import functools
import itertools
import math
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

import sympy as sp

import sdegen
from benchmarks.peers import network
from benchmarks.timing import Target, heading, row, unit_costs
from sdegen import SDE, poisson

_TOLERANCE = 0.15  # of a mean near 37
_QUANTILE = statistics.NormalDist().inv_cdf(0.995)
_PILOT_PATHS = 200_000
_RINGS = (10, 100, 400)
_RING_START, _RING_FIRINGS, _RING_PATHS = 10, 4000, 2048


def _dimers() -> SDE:
    mrna, protein, dimers = sp.symbols("mrna protein dimers")
    transcribe = poisson("transcribe", network.TRANSCRIBE)
    decay = poisson("decay", network.DECAY * mrna)
    translate = poisson("translate", network.TRANSLATE * mrna)
    degrade = poisson("degrade", network.DEGRADE * protein)
    bind = poisson("bind", network.BIND * protein * (protein - 1))
    unbind = poisson("unbind", network.UNBIND * dimers)
    return SDE(
        {
            mrna: transcribe - decay,
            protein: translate - degrade - 2 * (bind - unbind),
            dimers: bind - unbind,
        },
        initial=[0, 0, 0],
        observables={"dimers": dimers},
        times=[network.HORIZON],
    )


def beside_peers(rounds: int) -> Iterator[Target]:
    """The peers are told how many paths meet the tolerance at 99%. sdegen must find that out."""
    from benchmarks.peers import gillespy2_ssa, numba_gillespie

    pilot, firings = numba_gillespie.simulate(_PILOT_PATHS, 0)
    needed = math.ceil((_QUANTILE * pilot.std() / _TOLERANCE) ** 2)
    solver = sdegen.build(_dimers())
    solver.estimate(atol=100 * _TOLERANCE, threads=1, seed=0)
    gillespy2_ssa.simulate(2, 1)

    def by_sdegen(seed: int) -> tuple[float, int]:
        result = solver.estimate(atol=_TOLERANCE, confidence=0.99, threads=1, seed=seed)
        return result.mean["dimers"][0], result.paths[0]

    rivals = {
        "sdegen": by_sdegen,
        "Numba": lambda seed: (numba_gillespie.simulate(needed, seed)[0].mean(), needed),
        "GillesPy2": lambda seed: (gillespy2_ssa.simulate(needed, seed).mean(), needed),
    }
    answers: dict[str, list[tuple[float, int]]] = {name: [] for name in rivals}

    def job(name: str) -> int:
        answers[name].append(rivals[name](seed=len(answers[name]) + 1))
        return 1

    seconds = unit_costs({name: functools.partial(job, name) for name in rivals}, rounds)
    each = firings / _PILOT_PATHS
    print(f"\nSix reactions, {each:,.0f} firings a path, atol {_TOLERANCE}")
    print(heading("solver", "mean", "paths", "seconds", "ns per firing"))
    for name, cost in seconds.items():
        mean, paths = map(statistics.fmean, zip(*answers[name], strict=True))
        if abs(mean - pilot.mean()) > 2 * _TOLERANCE:
            raise RuntimeError(f"{name} gives a mean of {mean}, not {pilot.mean()}")
        per_firing = 1e9 * cost / (paths * each)
        print(row(name, f"{mean:.2f}", f"{paths:,.0f}", f"{cost:.3g}", f"{per_firing:.3g}"))
    for peer in "Numba", "GillesPy2":
        yield Target(f"times faster than {peer}", seconds[peer] / seconds["sdegen"], 5, True)


def _ring(size: int) -> SDE:
    """Each molecule hops to the next site at the rate 1, so the total rate is constant."""
    sites = sp.symbols(f"n:{size}")
    hops = [poisson(f"hop{k}", site) for k, site in enumerate(sites)]
    return SDE(
        {site: hops[k - 1] - hops[k] for k, site in enumerate(sites)},
        initial=[_RING_START] * size,
        observables={"first": sites[0]},
    )


def _firings(solver: Any, size: int) -> Callable[[], int]:
    horizon, seeds = _RING_FIRINGS / (_RING_START * size), itertools.count()
    solver.estimate(horizon, paths=16, threads=1, seed=0)

    def job() -> int:
        solver.estimate(horizon, paths=_RING_PATHS, threads=1, seed=next(seeds))
        return _RING_PATHS * _RING_FIRINGS

    return job


def rings(rounds: int) -> Iterator[Target]:
    """A firing changes two counts and two rates, however large the ring."""
    jobs, builds = {}, {}
    for size in _RINGS:
        began = time.perf_counter()
        solver = sdegen.build(_ring(size))
        builds[size] = time.perf_counter() - began
        jobs[size] = _firings(solver, size)
    print(heading("reactions in a ring", "ns per firing", "seconds to build, or to load if cached"))
    for size, cost in unit_costs(jobs, rounds).items():
        print(row(size, f"{1e9 * cost:.3g}", f"{builds[size]:.1f}"))
    yield from ()


PARTS = {part.__name__: part for part in (beside_peers, rings)}


def main() -> None:
    """Run the parts one at a time, then print their targets together."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    arguments = parser.parse_args()
    targets = [target for name in arguments.parts for target in PARTS[name](arguments.rounds)]
    if targets:
        print(heading("what", "measured", "target", "met"), *targets, sep="\n")


if __name__ == "__main__":
    main()
