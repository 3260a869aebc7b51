"""A gene that switches on and off, and its mRNA, against the master equation."""

from dataclasses import replace

import numpy as np
import sympy as sp
from scipy.linalg import expm

from problems.case import Case, case_of_observables
from problems.methods.differences import derivative
from sdegen import SDE, poisson
from sdegen.stats import mean, quantile, sensitivity, variance

RATES = {"k_on": 0.5, "k_off": 1, "k_make": 10, "k_decay": 1}

on, mRNA, k_on, k_off, k_make, k_decay = sp.symbols("on mRNA k_on k_off k_make k_decay")

GENE = SDE(
    {
        on: poisson("activation", k_on * (1 - on)) - poisson("inactivation", k_off * on),
        mRNA: poisson("transcription", k_make * on) - poisson("decay", k_decay * mRNA),
    },
    initial={on: 0, mRNA: 0},
    parameters=RATES,
    observables={
        "by k_on": sensitivity(mRNA, k_on),
        "by k_decay": sensitivity(mRNA, k_decay),
        "none by k_on": sensitivity(sp.Eq(mRNA, 0), k_on),
        "by k_on twice": sensitivity(mRNA, k_on, k_on),
        "by k_on and k_make": sensitivity(mRNA, k_on, k_make),
        "fano factor": variance(mRNA) / mean(mRNA),
        "median": quantile(mRNA, 0.5),
        "ninth decile": quantile(mRNA, 0.9),
    },
)

_TIMES = [2, 4]
_COUNTS = np.arange(40)  # the chance of more is below 1e-12


def _laws(k_on: float, k_off: float, k_make: float, k_decay: float) -> np.ndarray:
    """The chance of each count, by time."""
    moves = (
        np.kron([[0, k_on], [k_off, 0]], np.eye(len(_COUNTS)))
        + np.kron([[0, 0], [0, k_make]], np.eye(len(_COUNTS), k=1))
        + np.kron(np.eye(2), np.diag(k_decay * _COUNTS[1:], -1))
    )
    generator = moves - np.diag(moves.sum(axis=1))
    return np.array([expm(generator * time)[0].reshape(2, -1).sum(axis=0) for time in _TIMES])


def _slopes() -> Case:
    """A count is constant in a rate along almost every path."""
    by_on, by_decay = (derivative(_laws, RATES, name) for name in ("k_on", "k_decay"))
    truth = {
        "by k_on": by_on @ _COUNTS,
        "by k_decay": by_decay @ _COUNTS,
        "none by k_on": by_on[:, 0],
    }
    return case_of_observables(GENE, _TIMES, truth)


def _curvatures() -> Case:
    truth = {
        "by k_on twice": derivative(_laws, RATES, "k_on", "k_on") @ _COUNTS,
        "by k_on and k_make": derivative(_laws, RATES, "k_on", "k_make") @ _COUNTS,
    }
    return case_of_observables(GENE, _TIMES, truth)


def _fano_factor() -> Case:
    first, second = (_laws(**RATES) @ _COUNTS**power for power in (1, 2))
    return case_of_observables(GENE, _TIMES, {"fano factor": second / first - first})


def _quantiles() -> Case:
    """Each lies on an atom, and a tolerance below 1 asks for that very count."""
    below = _laws(**RATES).cumsum(axis=1)
    truth = {"median": np.sum(below < 0.5, axis=1), "ninth decile": np.sum(below < 0.9, axis=1)}
    return replace(case_of_observables(GENE, _TIMES, truth), tolerance_keyword="atol")


CASES: dict[str, Case] = {
    "reaction slopes": _slopes(),
    "reaction curvatures": _curvatures(),
    "fano factor": _fano_factor(),
    "count quantiles": _quantiles(),
}
TOLERANCES = {
    "reaction slopes": 0.015,
    "reaction curvatures": 0.03,
    "fano factor": 0.005,
    "count quantiles": 0.1,
}
