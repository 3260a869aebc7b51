"""How long a particle in a double well remembers its start."""

import numpy as np
import sympy as sp
from scipy.linalg import eigh_tridiagonal

from problems.case import Case, case_of_observables
from sdegen import SDE, dt, wiener
from sdegen.stats import sensitivity

_CELLS = 200  # in a unit of length


def _memory() -> Case:
    """Neighbouring paths merge, but for the few that linger on the ridge and part there.

    The truth is from the slowest modes of the backward equation, by finite volumes.
    """
    x, temperature, start, times = sp.Symbol("x"), 0.25, -1, [2, 6]
    model = SDE(
        {x: (x - x**3) * dt + sp.sqrt(2 * temperature) * wiener("W")},
        initial={x: start},
        observables={"by start": sensitivity(x, x)},
    )
    grid = np.linspace(-3, 3, 6 * _CELLS + 1)
    # Scaling by the root of the stationary density makes the generator symmetric.
    root = np.exp(-((grid**2 - 1) ** 2) / (8 * temperature))
    hop, ratio = temperature * _CELLS**2, root[1:] / root[:-1]
    leaving = hop * (np.r_[ratio, 0] + np.r_[0, 1 / ratio])
    coupling = np.full_like(ratio, -hop)
    rates, modes = eigh_tridiagonal(leaving, coupling, select="i", select_range=(0, 15))
    means = np.exp(-np.outer(times, rates)) * (root * grid @ modes) @ modes.T / root
    slopes = np.gradient(means, grid, axis=1)[:, np.argmin(abs(grid - start))]
    return case_of_observables(model, times, {"by start": slopes})


CASES: dict[str, Case] = {"double well by start": _memory()}
TOLERANCES = {"double well by start": 0.2}
