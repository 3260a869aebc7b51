"""True values for one state, from the backward Kolmogorov equation."""

import numpy as np
import sympy as sp
from scipy.linalg import solve_banded

_STEPS = 500


def expectation(
    drift: sp.Expr,
    variance: sp.Expr,
    grid: np.ndarray,
    payoff: np.ndarray,
    start: float,
    horizon: float,
) -> float:
    """The mean of `payoff`, given on a grid of any spacing at whose ends paths stop."""
    (state,) = sp.sympify(drift).free_symbols | sp.sympify(variance).free_symbols
    flow, spread = (sp.lambdify(state, part)(grid[1:-1]) for part in (drift, variance))
    below, above = np.diff(grid)[:-1], np.diff(grid)[1:]
    up = np.pad((spread + flow * below) / (above * (below + above)), 1)
    down = np.pad((spread - flow * above) / (below * (below + above)), 1)
    half = horizon / _STEPS / 2
    bands = np.array([np.roll(-half * up, 1), 1 + half * (up + down), np.roll(-half * down, -1)])
    # Crank–Nicolson would ring at a jump or a kink, so four implicit half steps come first.
    for _ in range(4):
        payoff = solve_banded((1, 1), bands, payoff)
    for _ in range(_STEPS - 2):
        payoff = 2 * solve_banded((1, 1), bands, payoff) - payoff
    return float(np.interp(start, grid, payoff))


def above(grid: np.ndarray, level: float) -> np.ndarray:
    """The payoff x > level. Averaging its jump over each cell keeps second order in space."""
    return np.clip((grid - level) / np.gradient(grid) + 0.5, 0, 1)
