"""Moment equations for polynomial models, and the backward equation for one state."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import sympy as sp
from scipy.linalg import eigh_tridiagonal, expm

from sdegen import dt

Function = Callable[[np.ndarray], np.ndarray]
Generator = Callable[[sp.Expr], sp.Expr]

_MOST_MOMENTS = 100
_CELLS = 4000
_MODES = 40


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


class Modes:
    """The slowest modes of a diffusion in an interval, by finite volumes.

    Its generator is (p D u′)′ / p, where p is the stationary density and D half the variance rate.
    """

    def __init__(self, density: Function, diffusion: Function, lower: float, upper: float) -> None:
        faces, width = np.linspace(lower, upper, _CELLS + 1, retstep=True)
        self.grid, inner = faces[1:] - width / 2, faces[1:-1]
        mass, flux = density(self.grid), density(inner) * diffusion(inner) / width**2
        leaving = (np.r_[flux, 0] + np.r_[0, flux]) / mass
        coupling = -flux / np.sqrt(mass[1:] * mass[:-1])
        self.rates, self._modes = eigh_tridiagonal(
            leaving, coupling, select="i", select_range=(0, _MODES - 1)
        )
        self.rates[0] = 0  # or a fast clock would magnify its rounding error
        self._root = np.sqrt(mass)

    def coefficients(self, function: Function) -> np.ndarray:
        return (self._root * function(self.grid)) @ self._modes

    def product(self, function: Function) -> np.ndarray:
        """The matrix that multiplies by a function."""
        return self._modes.T * function(self.grid) @ self._modes

    def at(self, place: float) -> np.ndarray:
        """The value of each mode."""
        return np.array([np.interp(place, self.grid, mode / self._root) for mode in self._modes.T])

    def mean(self, function: Function, start: float, times: list[float]) -> np.ndarray:
        return np.exp(-np.outer(times, self.rates)) @ (self.coefficients(function) * self.at(start))


def listed(truth: Mapping[str, np.ndarray]) -> dict[str, list[float]]:
    return {name: np.ravel(values).tolist() for name, values in truth.items()}
