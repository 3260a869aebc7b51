"""Moment equations for polynomial models."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import sympy as sp
from scipy.linalg import expm

from sdegen import dt

Generator = Callable[[sp.Expr], sp.Expr]

_MOST_MOMENTS = 100


def generator(equations: Mapping, noises: Sequence[sp.Symbol]) -> Generator:
    """Itô's formula: from a function of the states to its drift."""

    def drift(function: sp.Expr) -> sp.Expr:
        flow = sum(sp.diff(change, dt) * function.diff(a) for a, change in equations.items())
        return flow + sum(
            sp.diff(equations[a], dW) * sp.diff(equations[b], dW) * function.diff(a, b) / 2
            for dW in noises
            for a in equations
            for b in equations
        )

    return drift


def moment(drift: Generator, start: Mapping, wanted: sp.Expr, times: list[float]) -> np.ndarray:
    """The mean of a polynomial, where the equations of its monomials close."""

    def terms(polynomial: sp.Expr) -> dict:
        return sp.Poly(sp.expand(polynomial), *start).as_dict()

    rates, waiting = {}, list(terms(wanted))
    while waiting:
        powers = waiting.pop()
        if powers not in rates:
            rates[powers] = terms(drift(sp.prod(map(pow, start, powers))))
            waiting += rates[powers]
        if len(rates) > _MOST_MOMENTS:
            raise ValueError("the moment equations do not close")

    def row(coefficients: dict) -> list[float]:
        return [float(coefficients.get(powers, 0)) for powers in rates]

    matrix = np.array([row(rate) for rate in rates.values()])
    first = np.prod(np.array(list(start.values()), float) ** np.array(list(rates)), axis=1)
    return np.array([row(terms(wanted)) @ expm(matrix * time) @ first for time in times])
