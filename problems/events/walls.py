"""Motion that walls reflect."""

import math

import sympy as sp
from scipy.integrate import quad
from scipy.special import ndtr

from problems.case import Case
from problems.methods.eigenfunctions import reflected_density
from sdegen import SDE, dt, wiener

x, drift, leak, swell = sp.symbols("x drift leak swell")
dW = wiener("W")

# `swell` makes the noise vary, for varying.py.
CORRIDOR = SDE(
    {x: (drift - leak * x) * dt + (1 + swell * sp.sin(x)) * dW},
    initial=[0.3],
    parameters={drift: 0.5, leak: 0, swell: 0},
    walls={x: (0, 2)},
    observables={"x": x, "near the floor": x < 0.2},
)


def _two_walls() -> Case:
    times = [0.25, 1, 4]

    def density(z: float, time: float) -> float:
        return reflected_density(0.5, 2, 0.3, time, z)

    truth = {
        "x": [quad(lambda z, s: z * density(z, s), 0, 2, (time,))[0] for time in times],
        "near the floor": [quad(density, 0, 0.2, (time,))[0] for time in times],
    }
    return Case(CORRIDOR, times, truth)


def _reflected_ornstein_uhlenbeck() -> Case:
    """The drift presses on a wall. The law settles at a rate above 3, to a truncated normal."""
    centre, rate = -0.5, 1.5

    def weight(z: float) -> float:
        return math.exp(-rate * (z - centre) ** 2)

    total = quad(weight, 0, 2)[0]
    truth = {
        "x": [quad(lambda z: z * weight(z), 0, 2)[0] / total],
        "near the floor": [quad(weight, 0, 0.2)[0] / total],
    }
    return Case(CORRIDOR, [4], truth, {"params": {"drift": rate * centre, "leak": rate}})


def _price_floor() -> Case:
    """A lognormal price that starts on a floor. Its logarithm has the law of a running maximum."""
    growth, sigma, horizon = -0.05, 0.4, 2
    model = SDE({x: growth * x * dt + sigma * x * dW}, initial=[1], walls={x: (1, None)})
    spread = sigma * math.sqrt(horizon)
    shift = (growth - sigma**2 / 2) * horizon / spread

    def rise(z: float) -> float:
        reached = ndtr(shift - z) + math.exp(2 * shift * z) * ndtr(-shift - z)
        return spread * math.exp(spread * z) * reached

    return Case(model, [horizon], {"x": [1 + quad(rise, 0, 12)[0]]})


WALLS: dict[str, Case] = {
    "two walls": _two_walls(),
    "pressed on a wall": _reflected_ornstein_uhlenbeck(),
    "price floor": _price_floor(),
}
TOLERANCES = {"two walls": 0.003, "pressed on a wall": 0.008, "price floor": 0.0005}
