"""Networks with very many jumps: the time to a mean beside Numba's leaps, rebop and COPASI.

python -m benchmarks.large_networks [--rounds 5]        needs the `bench` extra

Every run is on one core, and no compile time is counted. sdegen's time includes its search. A
peer's is that of one path, times the paths that meet the tolerance at 99% with the answer known.
"""

import argparse
import itertools
import math
import statistics
import time
from collections.abc import Iterator

import numpy as np
import sympy as sp
from scipy import stats

import sdegen
from benchmarks.peers import copasi_ssa, numba_leaps, rebop_ssa
from benchmarks.peers.reactions import INFECTION, RECOVERY, VILAR, Network, epidemic
from benchmarks.timing import Target, heading, row, unit_costs

_QUANTILE = statistics.NormalDist().inv_cdf(0.995)
_RTOL, _VILAR_RTOL = 1e-3, 1e-2
# The first cases, the day and the count: on the way up, at the peak, and when all is over.
_EPIDEMICS = [(10, 45, "I"), (100, 30, "I"), (100, 37, "I"), (1000, 20, "I"), (1000, 150, "R")]
_STEPS = [round(8 * 2 ** (k / 4)) for k in range(40)]  # that Numba's loop is tried with
_EXACT_STEPS, _NODES = 20_000, 2000
_PILOT_PATHS, _EXACT_SECONDS = 20_000, 3


def _by_sdegen(network: Network, rtol: float, rounds: int) -> tuple[float, list]:
    """The median seconds of a solve, and the results."""
    reactions = [
        sdegen.reaction(*(sum(map(sp.Symbol, side)) for side in sides), constant)
        for constant, *sides in network.reactions
    ]
    observables = {"count": sp.Symbol(network.observed)}
    model = sdegen.SDE(sdegen.network(reactions), initial=network.start, observables=observables)
    solver, seeds, results = sdegen.build(model), itertools.count(), []

    def job() -> int:
        results.append(solver.estimate(network.horizon, rtol=rtol, threads=1, seed=next(seeds)))
        return 1

    job()  # it imports the search
    return unit_costs({"sdegen": job}, rounds)["sdegen"], results


def _exact_peers(network: Network, paths: float, mean: float, deviation: float) -> Iterator[float]:
    """The seconds of so many paths by each."""
    for peer in rebop_ssa, copasi_ssa:
        path, counts, began = peer.prepare(network), [], time.perf_counter()
        while time.perf_counter() < began + _EXACT_SECONDS:
            counts.append(path(len(counts) + 1))
        yield paths * (time.perf_counter() - began) / len(counts)
        if abs(np.mean(counts) - mean) > 5 * deviation / math.sqrt(len(counts)) + _RTOL * mean:
            raise RuntimeError(f"{peer.__name__} gives a mean of {np.mean(counts)}, not {mean}")


def _mean_of_courses(network: Network, steps: int) -> float:
    """Among a million, chance only changes how many first cases the epidemic seems to have had.

    Each leaves a line that lives with the chance 1 - 1/R₀, and then has an exponential size.
    """
    cases, survival = network.start["I"], 1 - RECOVERY / INFECTION
    chances = stats.binom.pmf(lines := np.arange(1, cases + 1), cases, survival)
    edges = np.linspace(0, cases + 25 * math.sqrt(cases), _NODES + 1)
    weights = np.diff(chances @ stats.gamma.cdf(edges * survival, lines[:, None]))
    courses = numba_leaps.without_noise((edges[1:] + edges[:-1]) / 2, network.horizon, steps)
    return float(weights @ courses[network.observed])


def _by_numba(network: Network, truth: float) -> tuple[float, int, float]:
    """Its least seconds, their steps, and a path's deviation.

    Only the bias of its drift is counted, and not that of its noise, which is in its favour.
    """
    start, best = (network.start["I"], network.horizon), (math.inf, 0)
    counts = numba_leaps.simulate(*start, 400, _PILOT_PATHS, 0)[network.observed]
    if abs(counts.mean() - _mean_of_courses(network, 400)) > 5 * stats.sem(counts) + _RTOL * truth:
        raise RuntimeError(f"Numba's loop gives a mean of {counts.mean()}, not {truth}")
    for steps in _STEPS:
        if (room := _RTOL * truth - abs(_mean_of_courses(network, steps) - truth)) > 0:
            began = time.perf_counter()
            numba_leaps.simulate(*start, steps, 1000, 1)
            paths = math.ceil((_QUANTILE * counts.std() / room) ** 2)
            best = min(best, (paths * (time.perf_counter() - began) / 1000, steps))
    return *best, counts.std()


def main() -> None:
    """Print the table of docs/performance.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds, targets = parser.parse_args().rounds, []
    print(heading("mean of", "sdegen", "scheme", "Numba's leaps", "their steps", "rebop", "COPASI"))
    for cases, day, observed in _EPIDEMICS:
        network, name = epidemic(cases, day, observed), f"{observed} on day {day}, from {cases:,}"
        truth = _mean_of_courses(network, _EXACT_STEPS)
        seconds, results = _by_sdegen(network, _RTOL, rounds)
        if abs((mean := np.mean([own.mean["count"] for own in results])) / truth - 1) > _RTOL:
            raise RuntimeError(f"sdegen gives a mean of {mean}, not {truth}")
        leaps, steps, deviation = _by_numba(network, truth)
        paths = math.ceil((_QUANTILE * deviation / (_RTOL * truth)) ** 2)
        exact = [f"{own:.3g}" for own in _exact_peers(network, paths, truth, deviation)]
        scheme = results[0].options["scheme"]
        print(row(name, f"{seconds:.3g}", scheme, f"{leaps:.3g}", steps, *exact), flush=True)
        targets.append(Target(f"times as fast as Numba: {name}", leaps / seconds, 1, True))
    seconds, (result, *_) = _by_sdegen(VILAR, _VILAR_RTOL, rounds)
    mean, deviation = result.mean["count"][0], result.stderr["count"][0] * result.paths[0] ** 0.5
    paths = math.ceil((_QUANTILE * deviation / (_VILAR_RTOL * mean)) ** 2)
    exact = [f"{own:.3g}" for own in _exact_peers(VILAR, paths, mean, deviation)]
    scheme = "leap" if result.options["scheme"] == "leap" else "exact"
    print(row("Vilar's repressor at 40 hours", f"{seconds:.3g}", scheme, "", "", *exact))
    print(heading("what", "measured", "target", "met"), *targets, sep="\n")


if __name__ == "__main__":
    main()
