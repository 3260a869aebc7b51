"""The cost of Heston's price with five first-order Greeks, over that of the price alone.

python -m benchmarks.greeks_speed [--rounds 9] [--paths 65536]        every run is on one core

All runs have the same paths and step settings. The price alone is from a model with no Greeks.
"""

import argparse
import functools
import itertools
from typing import Any

import sdegen
from benchmarks.timing import Target, heading, row, unit_costs
from problems.case import EXAMPLES
from problems.statistics import heston

_REGIMES = {"Feller met": heston.FELLER_MET, "Feller violated": heston.FELLER_VIOLATED}
_STEPS = {"constant": {"dt": 1 / 64}, "adaptive": {"step_atol": 1e-4, "step_rtol": 1e-3}}
_MOST = 4  # times the price alone


def _measure(solvers: dict[str, Any], rounds: int, **keywords: Any) -> dict[str, list[float]]:
    """Each solver's mean steps and seconds for a path."""
    runs = {
        name: functools.partial(solver.estimate, [1], threads=1, seed=1, **keywords)
        for name, solver in solvers.items()
    }
    steps = {name: run().steps[0] for name, run in runs.items()}  # Python compiles the runtime
    jobs = {name: lambda run=run: run().paths[0] for name, run in runs.items()}
    return {name: [steps[name], seconds] for name, seconds in unit_costs(jobs, rounds).items()}


def main() -> None:
    """Print the steps too, since a ratio compares like with like only where they agree."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=9, help="each time is a median over these")
    parser.add_argument("--paths", type=int, default=2**16)
    arguments = parser.parse_args()
    solvers = {name: sdegen.build(EXAMPLES / f"{name}.py") for name in ("heston", "greeks")}
    targets = []
    print(heading("model", "steps", "steps alone", "with Greeks", "µs a path alone", "with Greeks"))
    for regime, kind in itertools.product(_REGIMES, _STEPS):
        keywords = heston.keywords(_REGIMES[regime]) | _STEPS[kind]
        measured = _measure(solvers, arguments.rounds, paths=arguments.paths, **keywords)
        steps, seconds = zip(*measured.values(), strict=True)
        cells = [f"{count:.1f}" for count in steps] + [f"{1e6 * cost:.3g}" for cost in seconds]
        print(row(regime, kind, *cells), flush=True)
        what = f"five Greeks and the price over the price, {regime}, {kind} steps"
        targets.append(Target(what, seconds[1] / seconds[0], _MOST, False))
    print(heading("what", "measured", "target", "met"), *targets, sep="\n")


if __name__ == "__main__":
    main()
