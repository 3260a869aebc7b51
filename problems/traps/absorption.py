"""Small probabilities of absorption, and bounds that depend on other states."""

import math

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.special import betainc

from problems.case import Case
from problems.methods.kolmogorov import expectation
from sdegen import SDE, dt, wiener

x, y = sp.symbols("x y")
dW1, dW2, dW3 = wiener("W1 W2 W3")


def _extinction() -> Case:
    """An SIR epidemic that dies out early. The value is from 400,000 paths of a separate code."""
    infect = x * y / 2000 * dt + sp.sqrt(x * y / 2000) * dW1
    recover = y / 4 * dt + sp.sqrt(y / 4) * dW2
    model = SDE({x: -infect, y: infect - recover}, initial=[990, 10], observables={"over": y <= 0})
    return Case(model, [40], {"over": [0.00155]}, uncertainty=0.00018)


def _two_stages() -> Case:
    """Exposed and infectious cases that feed each other. Their Laplace exponent obeys an ODE."""
    rates, cases, horizon = np.array([[-0.3, 0.5], [0.3, -0.25]]), 10, 10
    growth = rates @ [x, y]
    model = SDE(
        {x: growth[0] * dt + sp.sqrt(x) * dW1, y: growth[1] * dt + sp.sqrt(y) * dW2},
        initial=[0, cases],
        observables={"over": (x <= 0) & (y <= 0)},
    )
    exponent = solve_ivp(
        lambda _, u: u @ rates - u**2 / 2, (0, horizon), [1e12, 1e12], "LSODA", rtol=1e-10
    ).y[1, -1]
    return Case(model, [horizon], {"over": [math.exp(-cases * exponent)]})


def _three_alleles() -> Case:
    """The loss of the allele whose frequency is 1 − x − y, which is a diffusion of its own."""
    rest, horizon = 1 - x - y, 0.2
    swap = sp.sqrt(x * y) * dW1
    model = SDE(
        {x: swap + sp.sqrt(x * rest) * dW2, y: -swap + sp.sqrt(y * rest) * dW3},
        initial=[0.3, 0.3],
        observables={"lost": rest <= 0},
    )
    grid = np.linspace(0, 1, 4001)
    lost = expectation(0, x * (1 - x), grid, 1.0 * (grid == 0), 0.4, horizon)
    return Case(model, [horizon], {"lost": [lost]})


def _nearly_fixed() -> Case:
    """Under weak mutation a frequency has a beta law, much of it within a hair of each bound."""
    gain, loss = 0.05, 0.1
    model = SDE(
        {x: (gain * (1 - x) - loss * x) * dt + sp.sqrt(x * (1 - x)) * dW1},
        initial=[gain / (gain + loss)],
        observables={"rare": x < 1e-5},
    )
    # From its stationary mean, the law settles at a rate above 1.
    return Case(model, [15], {"rare": [float(betainc(2 * gain, 2 * loss, 1e-5))]})


ABSORPTION: dict[str, Case] = {
    "extinction": _extinction(),
    "two stages": _two_stages(),
    "three alleles": _three_alleles(),
    "nearly fixed": _nearly_fixed(),
}
TOLERANCES = {
    "extinction": 0.0005,
    "two stages": 0.005,
    "three alleles": 0.003,
    "nearly fixed": 0.02,
}
