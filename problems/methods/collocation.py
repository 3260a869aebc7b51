"""True values for one state in an interval, from the backward equation on Chebyshev points."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import barycentric_interpolate
from scipy.linalg import expm

Function = Callable[[np.ndarray], np.ndarray]

_DEGREE = 64


class Diffusion:
    """Between two ends, which absorb or reflect."""

    def __init__(self, drift: Function, noise: Function, lower: float, upper: float) -> None:
        index = np.arange(_DEGREE + 1)
        self._grid = grid = lower + (upper - lower) * np.sin(np.pi / 2 * index / _DEGREE) ** 2
        weights = (-1.0) ** index * np.r_[0.5, np.ones(_DEGREE - 1), 0.5]
        slope = weights / weights[:, None] / (grid[:, None] - grid + np.eye(_DEGREE + 1))
        self._slope = slope = slope - np.diag(slope.sum(axis=1))
        generator = drift(grid)[:, None] * slope + noise(grid)[:, None] ** 2 / 2 * (slope @ slope)
        self._generator = generator[1:-1]

    def exit_time(self, start: float) -> float:
        """Its mean."""
        times = np.linalg.solve(-self._generator[:, 1:-1], np.ones(_DEGREE - 1))
        return self._at(start, np.pad(times, 1))

    def absorbed(self, payoff: Function, start: float, horizon: float) -> float:
        """The mean of a smooth payoff, which is lost at either end."""
        values = expm(horizon * self._generator[:, 1:-1]) @ payoff(self._grid[1:-1])
        return self._at(start, np.pad(values, 1))

    def reflected(self, payoff: Function, start: float, horizon: float) -> float:
        """The mean of a smooth payoff between walls, where the solution has no slope."""
        ends = [0, -1]
        extend = np.eye(_DEGREE + 1)[:, 1:-1]
        extend[ends] = -np.linalg.solve(self._slope[np.ix_(ends, ends)], self._slope[ends, 1:-1])
        values = expm(horizon * self._generator @ extend) @ payoff(self._grid[1:-1])
        return self._at(start, extend @ values)

    def _at(self, start: float, values: np.ndarray) -> float:
        return float(barycentric_interpolate(self._grid, values, start))
