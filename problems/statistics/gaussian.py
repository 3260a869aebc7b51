"""An Ornstein–Uhlenbeck process from a normal start, so that all its laws are normal."""

import math

import numpy as np
import sympy as sp
from scipy.stats import norm
from sympy.stats import Normal

from problems.case import Case, case_of_observables
from sdegen import SDE, dt, value_at, wiener
from sdegen.stats import covariance, mean, sensitivity, std, variance

CENTRE, WIDTH, EARLIER, CUT = 2, 0.8, 0.25, 1

x, level, centre, width = sp.symbols("x level centre width")

RELAXING = SDE(
    {x: (level - x) * dt + sp.sqrt(2) * wiener("W")},
    initial={x: Normal("Z", centre, width)},
    parameters={level: 0, centre: CENTRE, width: WIDTH},
    observables={
        "autocovariance": covariance(value_at(x, EARLIER), x),
        "variance": variance(x),
        "std": std(x),
        "mean above": mean(x, given=x > CUT),
        "std above": std(x, given=x > CUT),
        "square by start": sensitivity(x**2, x),
        "above by start": sensitivity(x > CUT, x),
        "above by centre": sensitivity(x > CUT, centre),
        "square by width": sensitivity(x**2, width),
    },
)

_TIMES = [0.5, 1]
_DECAY = np.exp(-np.array(_TIMES))
_MEAN = CENTRE * _DECAY
_STD = np.sqrt(1 + (WIDTH**2 - 1) * _DECAY**2)
_Z = (CUT - _MEAN) / _STD


def _autocovariance() -> Case:
    earlier = 1 + (WIDTH**2 - 1) * math.exp(-2 * EARLIER)
    return case_of_observables(
        RELAXING, _TIMES, {"autocovariance": earlier * math.exp(EARLIER) * _DECAY}
    )


def _far_from_zero() -> Case:
    """It starts in its stationary law. Sums of squares would cancel to 12 digits."""
    params = {"level": 1e6, "centre": 1e6, "width": 1}
    return case_of_observables(RELAXING, _TIMES, {"variance": [1, 1], "std": [1, 1]}, params=params)


def _conditional() -> Case:
    """The moments of a truncated normal law."""
    hazard = norm.pdf(_Z) / norm.sf(_Z)
    truth = {
        "mean above": _MEAN + _STD * hazard,
        "std above": _STD * np.sqrt(1 + _Z * hazard - hazard**2),
    }
    return case_of_observables(RELAXING, _TIMES, truth)


def _random_start() -> Case:
    """A shift of the start does what a shift of its centre does."""
    above = _DECAY * norm.pdf(_Z) / _STD
    truth = {
        "square by start": 2 * _MEAN * _DECAY,
        "above by start": above,
        "above by centre": above,
        "square by width": 2 * WIDTH * _DECAY**2,
    }
    return case_of_observables(RELAXING, _TIMES, truth)


CASES: dict[str, Case] = {
    "autocovariance": _autocovariance(),
    "variance near a million": _far_from_zero(),
    "conditional moments": _conditional(),
    "random start slopes": _random_start(),
}
TOLERANCES = {
    "autocovariance": 0.003,
    "variance near a million": 0.002,
    "conditional moments": 0.005,
    "random start slopes": 0.06,
}
