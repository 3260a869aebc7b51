"""Ordinary problems whose formulas are fine on paper and not in floating point."""

import math

import numpy as np
from sympy import exp, log, symbols

from problems.case import Case
from sdegen import SDE, dt, t, wiener

x, y, k, n = symbols("x y k n")
dW = wiener("W")


def _clamp() -> Case:
    """A potassium gate of Hodgkin and Huxley, held at the voltage where its rate is 0/0."""
    opening = 0.01 * (k + 55) / (1 - exp(-(k + 55) / 10))
    model = SDE(
        {x: (opening * (1 - x) - 0.11 * x) * dt + 0.02 * dW}, initial=[0.05], parameters={k: -65}
    )
    # The equation is linear, and the opening rate tends to 0.1.
    level = 0.1 / 0.21
    truth = level + (0.05 - level) * math.exp(-0.21 * 3)
    return Case(model, [3], {"x": [truth]}, {"params": {"k": -55}})


def _no_reversion() -> Case:
    """Hull and White's short rate, without mean reversion."""
    level = 0.02**2 / (2 * k) * (1 - exp(-2 * k * t)) + 0.04 * k
    model = SDE(
        {x: (level - k * x) * dt + 0.02 * dW, y: x * dt},
        initial=[0.04, 0],
        parameters={k: 0.1},
        observables={"bond": exp(-y)},
    )
    # The level is fitted to a flat curve of 4%, which the model returns at any k.
    return Case(model, [10], {"bond": [math.exp(-0.4)]}, {"params": {"k": 0}})


def _softplus() -> Case:
    """A smoothed call, whose exponential overflows on a path that ends above 1,710."""
    model = SDE(
        {x: 0.05 * x * dt + 0.2 * x * dW},
        initial=[1000],
        observables={"payoff": log(1 + exp(x - 1000))},
    )
    # Quadrature against the lognormal density.
    normal, spacing = np.linspace(-10, 10, 20_001, retstep=True)
    weights = spacing * np.exp(-(normal**2) / 2) / math.sqrt(2 * math.pi)
    truth = weights @ np.logaddexp(0, 1000 * np.expm1(0.03 + 0.2 * normal))
    return Case(model, [1], {"payoff": [float(truth)]})


def _equal_rates() -> Case:
    """The area under Bateman's curve, for a drug that is absorbed as fast as it is cleared."""
    concentration = k / (k - n) * (exp(-n * t) - exp(-k * t))
    model = SDE({x: concentration * dt + 0.1 * x * dW}, initial=[0], parameters={k: 1.5, n: 0.5})
    # The integral of the limit, n t exp(-n t).
    return Case(model, [4], {"x": [2 - 6 * math.exp(-2)]}, {"params": {"k": 0.5}})


def _steep_switch() -> Case:
    """The time for which a count near 1e20 holds a steep Hill function on."""
    model = SDE(
        {x: 0.125 * x * dt + 0.5 * x * dW, y: x**n / (k**n + x**n) * dt},
        initial=[1e20, 0],
        parameters={k: 1e20, n: 20},
        observables={"time on": y},
    )
    # log(x / k) is symmetric about 0, so the function's mean is 1/2 at all times.
    return Case(model, [2], {"time on": [1.0]})


FORMULAS: dict[str, Case] = {
    "clamp": _clamp(),
    "no reversion": _no_reversion(),
    "softplus": _softplus(),
    "equal rates": _equal_rates(),
    "steep switch": _steep_switch(),
}
TOLERANCES: dict[str, float] = {
    "clamp": 0.002,
    "no reversion": 0.001,
    "softplus": 0.5,
    "equal rates": 0.002,
    "steep switch": 0.01,
}
