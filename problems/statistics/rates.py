"""Cox, Ingersoll and Ross's short rate, with noise enough to reach 0."""

import numpy as np
import sympy as sp

from problems.case import Case, case_of_observables
from sdegen import SDE, dt, t, time_integral, wiener
from sdegen.stats import mean, sensitivity

START, SPEED, LEVEL, NOISE = 0.03, 0.5, 0.04, 0.4

r, kappa, theta, xi = sp.symbols("r kappa theta xi")

SHORT_RATE = SDE(
    {r: kappa * (theta - r) * dt + xi * sp.sqrt(r) * wiener("W")},
    initial={r: START},
    parameters={kappa: SPEED, theta: LEVEL, xi: NOISE},
    observables={
        "by start": sensitivity(r, r),
        "by speed": sensitivity(r, kappa),
        "by level": sensitivity(r, theta),
        "square by noise": sensitivity(r**2, xi),
        "yield": -sp.log(mean(sp.exp(-time_integral(r)))) / t,
    },
)

_TIMES = [0.5, 2]
_DECAY = np.exp(-SPEED * np.array(_TIMES))


def _reflected() -> Case:
    """The first two moments solve linear equations. The variance is proportional to xi²."""
    variance = NOISE**2 / SPEED * (1 - _DECAY) * (START * _DECAY + LEVEL * (1 - _DECAY) / 2)
    truth = {"by start": _DECAY, "by level": 1 - _DECAY, "square by noise": 2 * variance / NOISE}
    return case_of_observables(SHORT_RATE, _TIMES, truth)


def _absorbed() -> Case:
    """With no level it is Feller's branching diffusion, which ends at 0 on most paths."""
    truth = {"by start": _DECAY, "by speed": -START * _DECAY * _TIMES}
    return case_of_observables(SHORT_RATE, _TIMES, truth, params={"theta": 0})


def _yield() -> Case:
    """From their closed form for a bond."""
    times, h = np.array([1, 5, 10]), np.sqrt(SPEED**2 + 2 * NOISE**2)
    denominator = 2 * h + (SPEED + h) * np.expm1(h * times)
    level = 2 * SPEED * LEVEL / NOISE**2 * (np.log(2 * h / denominator) + (SPEED + h) * times / 2)
    slope = 2 * np.expm1(h * times) / denominator
    return case_of_observables(
        SHORT_RATE, times.tolist(), {"yield": (slope * START - level) / times}
    )


CASES: dict[str, Case] = {
    "cir slopes": _reflected(),
    "feller slopes": _absorbed(),
    "yield": _yield(),
}
TOLERANCES = {"cir slopes": 0.02, "feller slopes": 0.06, "yield": 0.003}
