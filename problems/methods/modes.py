"""The backward equation for one state, in its slowest modes."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal

Function = Callable[[np.ndarray], np.ndarray]

_CELLS = 4000
_MODES = 40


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
