"""Poles in the drift, which absorb or reflect."""

import math

import numpy as np
import sympy as sp
from scipy.special import gammaincc
from scipy.stats import ncx2

from problems.case import Case
from sdegen import SDE, dt, wiener

x, y, dimension = sp.symbols("x y dimension")
dW1, dW2 = wiener("W1 W2")


def _pole() -> Case:
    """x² is a martingale that 0 absorbs."""
    model = SDE({x: -0.02 / x * dt + 0.2 * dW1}, initial=[2], observables={"square": x**2 / 4})
    return Case(model, [100], {"square": [1]})


def _bessel_model() -> SDE:
    return SDE(
        {x: (dimension - 1) / (2 * x) * dt + dW1},
        initial=[1],
        parameters={dimension: 3},
        bounds={x: (0, None)},
        observables={"x": x, "absorbed": x <= 0},
    )


def _reflected_bessel() -> Case:
    """From just off a pole that paths keep returning to. The square is a noncentral χ²."""
    keywords = {"params": {"dimension": 1.5}, "initial": {"x": 1e-6}}
    truth = float(ncx2(1.5, 1e-12).expect(np.sqrt))
    return Case(_bessel_model(), [1], {"x": [truth]}, keywords)


def _absorbed_bessel() -> Case:
    """The time of absorption is 1 over twice a gamma variate."""
    keywords = {"params": {"dimension": 0.5}}
    return Case(_bessel_model(), [1], {"absorbed": [float(gammaincc(0.75, 0.5))]}, keywords)


def _polar_angle() -> Case:
    """Brownian motion on a sphere, from near its pole. The cosine is an eigenfunction."""
    model = SDE({x: sp.cot(x) / 2 * dt + dW1}, initial=[0.01], observables={"height": sp.cos(x)})
    return Case(model, [1], {"height": [math.cos(0.01) / math.e]})


def _eigenvalues() -> Case:
    """Dyson's two, which start nearly equal. Their gap over √2 is a Bessel process in a plane."""
    model = SDE(
        {x: dt / (2 * (x - y)) + dW1, y: dt / (2 * (y - x)) + dW2},
        initial=[0.01, 0],
        observables={"gap": x - y},
    )
    return Case(model, [1], {"gap": [math.sqrt(2) * float(ncx2(2, 5e-5).expect(np.sqrt))]})


POLES: dict[str, Case] = {
    "pole": _pole(),
    "reflected bessel": _reflected_bessel(),
    "absorbed bessel": _absorbed_bessel(),
    "polar angle": _polar_angle(),
    "eigenvalues": _eigenvalues(),
}
TOLERANCES = {
    "pole": 0.05,
    "reflected bessel": 0.005,
    "absorbed bessel": 0.007,
    "polar angle": 0.005,
    "eigenvalues": 0.005,
}
