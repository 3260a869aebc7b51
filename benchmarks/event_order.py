"""The weak order under constant steps, for a barrier, a passage time and a wall.

python -m benchmarks.event_order [--paths 4e6] [PROBLEM ...]

Drift and noise both vary with the state, so the Brownian bridge is not exact on any of them.
Euler's error has a term in dt^1.5 of the other sign, so its slope nears 1 slowly and from below.
On the barrier, quadrature over the chain of Euler steps and their bridges gives a slope of 0.78
from dt = 1/16 to 1/32, and 0.97 from 1/512 to 1/1024.
"""

import argparse
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

import sdegen
from benchmarks.events.collocation import Diffusion
from benchmarks.events.passages import INTERVAL
from benchmarks.events.walls import CORRIDOR
from benchmarks.reference import Case
from benchmarks.timing import heading, row
from sdegen import SDE, dt, running_max, wiener

_DRIFT, _LEAK, _SWELL = 0.5, 1, 0.5
_VARYING = {"params": {"drift": _DRIFT, "leak": _LEAK, "swell": _SWELL}}


def _between(lower: float, upper: float) -> Diffusion:
    return Diffusion(lambda x: _DRIFT - _LEAK * x, lambda x: 1 + _SWELL * np.sin(x), lower, upper)


def _by_maximum() -> Case:
    x = sp.Symbol("x")
    model = SDE(
        {x: (_DRIFT - _LEAK * x) * dt + (1 + _SWELL * sp.sin(x)) * wiener("W")},
        initial=[0.7],
        observables={"below": running_max(x) < 2},
    )
    return Case(model, [1], {"below": [_between(-5, 2).absorbed(np.ones_like, 0.7, 1)]})


_INSIDE = _between(0, 2)
PROBLEMS = {
    "barrier": Case(INTERVAL, [1], {"inside": [_INSIDE.absorbed(np.ones_like, 0.7, 1)]}, _VARYING),
    "barrier by the maximum": _by_maximum(),
    "passage time": Case(INTERVAL, [math.inf], {"time inside": [_INSIDE.exit_time(0.7)]}, _VARYING),
    "wall": Case(CORRIDOR, [1], {"x": [_INSIDE.reflected(np.positive, 0.3, 1)]}, _VARYING),
}
_STEPS = [2.0**-power for power in range(2, 8)]
_SCHEMES = {"euler": _STEPS, "taylor2": _STEPS[:4]}  # past which its errors are lost in the noise
_CLEAR = 10  # standard errors, below which a slope would measure noise


class Error(NamedTuple):
    """Of the mean under one constant step."""

    step: float
    value: float
    stderr: float

    @property
    def clear(self) -> bool:
        """Whether it stands well above the sampling error."""
        return abs(self.value) > _CLEAR * self.stderr


def measure_errors(case: Case, scheme: str, steps: Sequence[float], paths: float) -> list[Error]:
    """On Sobol points, with a seed for each step."""
    solver, errors = sdegen.build(case.model), []
    ((name, (truth,)),) = case.truth.items()
    keywords = {"scheme": scheme, "paths": paths, "sampling": "sobol", "threads": 1}
    for seed, step in enumerate(steps):
        result = solver.estimate(case.times, dt=step, seed=seed, **keywords, **case.keywords)
        errors.append(Error(step, result.mean[name][0] - truth, result.stderr[name][0]))
    return errors


def order(errors: Sequence[Error]) -> float:
    """The slope of the error against the step, in logarithms."""
    if len(errors) < 2:
        return math.nan
    return float(np.polyfit(*np.log([(e.step, abs(e.value)) for e in errors]).T, 1)[0])


def main() -> None:
    """Print each error with its standard error, and the order over the last three clear ones."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=float, default=4e6)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS))
    arguments = parser.parse_args()
    print(heading("problem", "scheme", *(f"dt = 1/{1 / step:g}" for step in _STEPS), "order"))
    for name in arguments.problems:
        for scheme, steps in _SCHEMES.items():
            errors = measure_errors(PROBLEMS[name], scheme, steps, arguments.paths)
            cells = [f"{error.value:.5f} ± {error.stderr:.5f}" for error in errors]
            cells += [""] * (len(_STEPS) - len(steps))
            slope = order([error for error in errors if error.clear][-3:])
            print(row(name, scheme, *cells, f"{slope:.2f}"), flush=True)


if __name__ == "__main__":
    main()
