"""The mean of a constant-step scheme on the Landau problem, without sampling error.

Sampling a bias of 1e-3 to within a tenth takes 2.5e7 paths, which is minutes for most peers. The
scheme is a Markov chain on the line, so its mean also follows from the backward recursion
u(x) <- E u(step(x, noise)) on a grid.
"""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from . import START

Rule = tuple[np.ndarray, np.ndarray]

# Explicit schemes explode from far enough out. Such states are held at the edge of the grid, so
# the result holds only for steps short enough that explosions are negligible.
EDGE = 30.0
# The grid is logarithmic above this scale, as the noise is multiplicative.
SCALE = 0.05
POINTS = 1201


def normal_rule(dimensions: int = 1, order: int = 16) -> Rule:
    """Return Gauss-Hermite nodes, a row for each standard normal variable, and their weights."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(order)
    index = np.indices((order,) * dimensions).reshape(dimensions, -1)
    return nodes[index], (weights / weights.sum())[index].prod(axis=0)


def chain_mean(step: Callable[..., np.ndarray], steps: int, rule: Rule) -> float:
    """Return E log(1 + X^2) after `steps` applications of the elementwise `step(x, *noise)`."""
    nodes, weights = rule
    grid = np.linspace(-1.0, 1.0, POINTS) * np.arcsinh(EDGE / SCALE)
    states = SCALE * np.sinh(grid)
    arguments = np.broadcast_arrays(states[:, None], *nodes)
    reached = np.asarray(step(*(argument.ravel() for argument in arguments)))
    targets = np.arcsinh(reached.clip(-EDGE, EDGE) / SCALE).reshape(POINTS, -1)
    values = np.log1p(states**2)
    for _ in range(steps):
        values = CubicSpline(grid, values)(targets) @ weights
    return float(CubicSpline(grid, values)(np.arcsinh(START / SCALE)))
