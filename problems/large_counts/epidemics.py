"""Epidemics that start from a few cases, and so may die out while their jumps are still exact."""

import math

import numpy as np
import sympy as sp
from scipy.special import lambertw

from problems.case import Case, case_of_observables
from problems.methods.large_chains import final_sizes
from sdegen import SDE, poisson, when
from sdegen.stats import mean

S, E, I, R, people, cases = sp.symbols("S E I R people cases")  # noqa: E741

_REPRODUCTION = 2
_MILLION = 10**6
_ATTACK = 1 + lambertw(-_REPRODUCTION * math.exp(-_REPRODUCTION)).real / _REPRODUCTION

_infect, _recover = poisson("infect", _REPRODUCTION * S * I / people), poisson("recover", I)
SIR = SDE(
    {S: -_infect, I: _infect - _recover, R: _recover},
    initial={S: people - cases, I: cases, R: 0},
    parameters={people: _MILLION, cases: 2},
    events=[when(I <= 0, stop=True)],
    observables={
        "outbreak": people / 10 < R,
        "final size": R,
        "size of an outbreak": mean(R, given=people / 10 < R),
    },
)


def _latent() -> Case:
    """SEIR from one case. Early on it is a branching process, which survives by 1 - 1/R₀."""
    infect = poisson("infect", _REPRODUCTION / 4 * S * I / _MILLION)
    onset, recover = poisson("onset", E / 3), poisson("recover", I / 4)
    model = SDE(
        {S: -infect, E: infect - onset, I: onset - recover},
        initial=[_MILLION - 1, 0, 1],
        observables={"outbreak": S < 0.9 * _MILLION},
    )
    return Case(model, [500], {"outbreak": [1 - 1 / _REPRODUCTION]})


def _outbreak() -> Case:
    """Among a million the limits for a large population hold to a few millionths."""
    chance = 1 - _REPRODUCTION**-2
    truth = {"outbreak": chance, "final size": chance * _ATTACK * _MILLION}
    return case_of_observables(SIR, [math.inf], truth)


def _final_size() -> Case:
    """Among fewer, whose whole law is known. Exact jumps would do, so it asks for leaps."""
    size, first = 5000, 2
    chances = final_sizes(size - first, first, _REPRODUCTION)
    sizes = first + np.arange(len(chances))
    large = chances * (sizes > size / 10)
    truth = {"size of an outbreak": large @ sizes / large.sum()}
    return case_of_observables(SIR, [math.inf], truth, params={"people": size}, scheme="leap")


def _nearly_sure() -> Case:
    """One path in 256 dies out, and the others agree to a thousandth."""
    truth = {"final size": (1 - _REPRODUCTION**-8) * _ATTACK * _MILLION}
    return case_of_observables(SIR, [math.inf], truth, params={"cases": 8})


LISTED = {
    "outbreak from one case": (_latent, 0.02),
    "outbreak and final size": (_outbreak, 0.02),
    "size of an outbreak": (_final_size, 5e-4),
    "nearly sure outbreak": (_nearly_sure, 2e-3),
}
