"""The time at which a path from 0 first reaches a threshold."""

import math

import sympy as sp
from scipy.integrate import quad
from scipy.special import erfcx
from scipy.stats import invgauss

from problems.case import Case, case_of_observables
from problems.methods.differences import derivative
from sdegen import SDE, dt, t, when, wiener
from sdegen.stats import quantile, sensitivity

DRIFT, THRESHOLD = 1.5, 2

x, drift, leak, threshold = sp.symbols("x drift leak threshold")

PASSAGE = SDE(
    {x: (drift - leak * x) * dt + wiener("W")},
    initial={x: 0},
    parameters={drift: DRIFT, leak: 0, threshold: THRESHOLD},
    events=[when(x >= threshold, stop=True)],
    observables={
        "by drift": sensitivity(t, drift),
        "by threshold": sensitivity(t, threshold),
        "median": quantile(t, 0.5),
    },
)


def _slopes() -> Case:
    """By Wald's identity, the mean time is threshold / drift."""
    truth = {"by drift": -THRESHOLD / DRIFT**2, "by threshold": 1 / DRIFT}
    return case_of_observables(PASSAGE, [math.inf], truth)


def _leaky_slopes() -> Case:
    """Siegert's formula. The drift stops short of the threshold, so only noise reaches it."""

    def wait(drift: float, threshold: float) -> float:
        return math.sqrt(math.pi) * quad(erfcx, drift - threshold, drift)[0]

    at = {"drift": DRIFT, "threshold": THRESHOLD}
    truth = {f"by {name}": derivative(wait, at, name) for name in at}
    return case_of_observables(PASSAGE, [math.inf], truth, params={"leak": 1})


def _median() -> Case:
    """The time has an inverse Gaussian law."""
    law = invgauss(1 / (DRIFT * THRESHOLD), scale=THRESHOLD**2)
    return case_of_observables(PASSAGE, [math.inf], {"median": law.median()})


CASES: dict[str, Case] = {
    "passage slopes": _slopes(),
    "leaky passage slopes": _leaky_slopes(),
    "median passage": _median(),
}
TOLERANCES = {"passage slopes": 0.04, "leaky passage slopes": 0.12, "median passage": 0.005}
