"""Switches in the state that freeze a path or change its noise."""

import math

import sympy as sp
from scipy.integrate import quad
from scipy.special import erfcx, ndtr

from problems.case import Case
from sdegen import SDE, dt, t, wiener

x, y, clock = sp.symbols("x y clock")
dW1, dW2 = wiener("W1 W2")


def _while(condition: sp.Basic) -> sp.Expr:
    return sp.Piecewise((1, condition), (0, True))


def _exit_time() -> Case:
    """W² − t is a martingale, so the mean time to leave (−1, 1) is 1."""
    inside = _while((x > -1) & (x < 1))
    model = SDE({x: inside * dW1, clock: inside * dt}, initial=[0, 0], observables={"exit": clock})
    return Case(model, [1000], {"exit": [1]})


def _neuron() -> Case:
    """A leaky integrator's mean time to threshold, by Siegert's integral."""
    rest, reset, threshold, tau, sigma = -52, -65, -50, 20, 3
    silent = _while(x < threshold)
    model = SDE(
        {x: silent * ((rest - x) / tau * dt + sigma / sp.sqrt(tau) * dW1), clock: silent * dt},
        initial=[reset, 0],
        observables={"interval": clock},
    )
    area = quad(lambda u: erfcx(-u), (reset - rest) / sigma, (threshold - rest) / sigma)[0]
    truth = {"interval": [tau * math.sqrt(math.pi) * area]}
    return Case(model, [1000], truth, tolerance_keyword="rtol")


def _knock_out() -> Case:
    """An up-and-out call, by the density of the logarithm less that of its mirror image."""
    rate, sigma, spot, barrier = 0.05, 0.2, 100, 110
    alive = _while(x < barrier)
    model = SDE(
        {x: alive * (rate * x * dt + sigma * x * dW1)},
        initial=[spot],
        observables={"call": sp.exp(-rate * t) * sp.Max(x - spot, 0) * alive},
    )
    drift, top = rate - sigma**2 / 2, math.log(barrier / spot)

    def payoff(u: float) -> float:
        density = math.exp(-(((u - drift) / sigma) ** 2) / 2) / (sigma * math.sqrt(2 * math.pi))
        return spot * math.expm1(u) * density * -math.expm1(-2 * top * (top - u) / sigma**2)

    return Case(model, [1], {"call": [math.exp(-rate) * quad(payoff, 0, top)[0]]})


def _disc() -> Case:
    """x² + y² − 2t is a martingale. At the centre the distance to the rim has no slope."""
    inside = _while(x**2 + y**2 < 1)
    model = SDE(
        {x: inside * dW1, y: inside * dW2, clock: inside * dt},
        initial=[0, 0, 0],
        observables={"exit": clock},
    )
    return Case(model, [1000], {"exit": [0.5]})


def _two_media() -> Case:
    """Noise that triples below 0. Divided by it, x is a skew Brownian motion that rises at 3:1."""
    model = SDE(
        {x: sp.Piecewise((1, x > 0), (3, True)) * dW1}, initial=[0.5], observables={"above": x > 0}
    )
    returned = 2 * ndtr(-0.5)
    return Case(model, [1], {"above": [float(1 - returned / 4)]})


SWITCHES: dict[str, Case] = {
    "exit time": _exit_time(),
    "neuron": _neuron(),
    "knock-out": _knock_out(),
    "disc": _disc(),
    "two media": _two_media(),
}
TOLERANCES = {
    "exit time": 0.02,
    "neuron": 0.03,
    "knock-out": 0.02,
    "disc": 0.015,
    "two media": 0.02,
}
