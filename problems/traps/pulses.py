"""Coefficients that change within a tiny part of the horizon, or of the state's range."""

import math

import numpy as np
import sympy as sp
from scipy.special import i0e

from problems.case import Case
from problems.methods.kolmogorov import above, expectation
from sdegen import SDE, dt, t, wiener

x, centre, width = sp.symbols("x centre width")
dW = wiener("W")


def _pulse() -> Case:
    """Of unit area."""
    rate = 1 / sp.cosh((t - 3.7) / 0.02) ** 2 / 0.04
    return Case(SDE({x: rate * dt + 0.1 * dW}, initial=[0]), [10], {"x": [1]})


def _pulse_train() -> Case:
    """Ten periods of a von Mises bell, whose mean is a Bessel function."""
    rate = sp.exp((sp.cos(2 * sp.pi * (t - centre)) - 1) / width**2) / width
    model = SDE({x: rate * dt + 0.1 * dW}, initial=[0], parameters={centre: 0, width: 1})
    params = {"centre": 0.37, "width": 1e-3}
    return Case(model, [10], {"x": [float(1e4 * i0e(1e6))]}, {"params": params})


def _noise_burst() -> Case:
    """A variance that arrives as a Lorentzian."""
    variance = width / sp.pi / (width**2 + (t - centre) ** 2)
    model = SDE(
        {x: sp.sqrt(variance) * dW},
        initial=[0],
        parameters={centre: 6.1, width: 1e-4},
        observables={"variance": x**2},
    )
    truth = (math.atan(3.9e4) + math.atan(6.1e4)) / math.pi
    return Case(model, [10], {"variance": [truth]})


def _membrane() -> Case:
    """Diffusion through a thin Gaussian barrier."""
    force = -sp.diff(2 * sp.exp(-(((x - 1) / width) ** 2)), x)
    model = SDE(
        {x: force * dt + dW}, initial=[0], parameters={width: 0.02}, observables={"past": x > 1}
    )
    grid = 1 + 0.02 * np.sinh(np.linspace(-6.5, 6.5, 4001))
    past = expectation(force.subs(width, 0.02), 1, grid, above(grid, 1), 0, 1)
    return Case(model, [1], {"past": [past]})


def _weibull() -> Case:
    """A hazard that is infinite at the start. Its integral is √t."""
    model = SDE({x: -x / (2 * sp.sqrt(t)) * dt + 0.2 * x * dW}, initial=[1])
    return Case(model, [1], {"x": [math.exp(-1)]})


PULSES: dict[str, Case] = {
    "pulse": _pulse(),
    "pulse train": _pulse_train(),
    "noise burst": _noise_burst(),
    "membrane": _membrane(),
    "weibull": _weibull(),
}
TOLERANCES = {
    "pulse": 0.01,
    "pulse train": 0.003,
    "noise burst": 0.01,
    "membrane": 0.015,
    "weibull": 0.003,
}
