"""Problems on which a sample looks converged, and says less than it seems to."""

import math

import numpy as np
import sympy as sp
from scipy.special import ndtr

from problems.case import Case
from problems.methods.kolmogorov import expectation
from sdegen import SDE, dt, t, wiener

x, y = sp.symbols("x y")
dW1, dW2 = wiener("W1 W2")


def _rare() -> Case:
    """A Black–Scholes call that pays on one path in 200,000."""
    rate, sigma, spot, strike = 0.05, 0.2, 100, 250
    model = SDE(
        {x: rate * x * dt + sigma * x * dW1},
        initial={x: spot},
        observables={"call": sp.exp(-rate * t) * sp.Max(x - strike, 0)},
    )
    d1 = (math.log(spot / strike) + rate + sigma**2 / 2) / sigma
    call = spot * ndtr(d1) - strike * math.exp(-rate) * ndtr(d1 - sigma)
    return Case(model, [1], {"call": [float(call)]}, tolerance_keyword="rtol")


def _clipped_mean(birth: float, death: float, horizon: float) -> float:
    """E max(x, 0) from 0, by the backward equation with the coefficients at max(x, 0)."""
    grid, deaths = np.arange(-8, 12, 0.005), death * (x + abs(x)) / 2
    return expectation(birth - deaths, birth + deaths, grid, np.maximum(grid, 0), 0, horizon)


def _clipped() -> Case:
    """Births and deaths from no molecules. Unclipped, the mean would be 0.9516."""
    birth, death = 1.0, 0.1
    change = (birth - death * x) * dt + math.sqrt(birth) * dW1 - sp.sqrt(death * x) * dW2
    truth = {"x": [_clipped_mean(birth, death, 1)]}
    model = SDE({x: change}, initial={x: 0})
    return Case(model, [1], truth, tolerance_keyword="rtol", note="clipping 'x'")


def _no_mean() -> Case:
    """Given y, x is normal with a variance whose tail is lognormal. So exp(x) has no moments."""
    model = SDE(
        {x: sp.exp(y) * dW1, y: 0.5 * dW2}, initial={x: 0, y: 0}, observables={"price": sp.exp(x)}
    )
    return Case(model, [1], {"price": [math.inf]}, note="tail is too heavy")


def _si_units() -> Case:
    """A bead in an optical trap, in metres and seconds. It is an Ornstein–Uhlenbeck process."""
    rate, diffusivity, start = 2e3, 2e-15, 3e-9
    model = SDE({x: -rate * x * dt + math.sqrt(2 * diffusivity) * dW1}, initial={x: start})
    times = [2e-4, 1e-3]
    truth = {"x": [start * math.exp(-rate * s) for s in times]}
    return Case(model, times, truth, tolerance_keyword=None)


SAMPLES: dict[str, Case] = {
    "rare": _rare(),
    "clipped": _clipped(),
    "no mean": _no_mean(),
    "si units": _si_units(),
}

TOLERANCES: dict[str, float] = {
    "rare": 0.1,
    "clipped": 0.02,
    "no mean": 0.5,
    "si units": 1.7e-11,  # a hundredth of its root mean square
}
