"""When a path first leaves a region, and by which side."""

import math

import sympy as sp
from scipy.integrate import quad
from scipy.special import betainc, hyp2f1

from problems.case import EXAMPLES, Case
from problems.methods.eigenfunctions import stopped_density
from sdegen import SDE, dt, first_time, t, when, wiener

x, y, v, drift, leak, swell, width = sp.symbols("x y v drift leak swell width")
dW1, dW2 = wiener("W1 W2")

_outside = (x <= 0) | (x >= width)
# `leak` and `swell` make the coefficients vary, for varying.py.
INTERVAL = SDE(
    {x: (drift - leak * x) * dt + (1 + swell * sp.sin(x)) * dW1},
    initial=[0.7],
    parameters={drift: 0.5, leak: 0, swell: 0, width: 2},
    events=[when(_outside, stop=True)],
    observables={
        "inside": (x > 0) & (x < width),
        "at the top": x >= width,
        "time inside": sp.Min(first_time(_outside), t),
    },
)


def _interval() -> Case:
    """A finite time lacks what the paths still inside will add, which is known from each place."""
    speed, top, start, early = 0.5, 2, 0.7, 0.5

    def chance(place: float) -> float:
        return math.expm1(-2 * speed * place) / math.expm1(-2 * speed * top)

    def wait(place: float) -> float:
        return (top * chance(place) - place) / speed

    inside, chance_left, wait_left = (
        quad(lambda z, f: f(z) * stopped_density(speed, top, start, early, z), 0, top, (f,))[0]
        for f in (lambda _: 1, chance, wait)
    )
    truth = {
        "inside": [inside, 0],
        "at the top": [chance(start) - chance_left, chance(start)],
        "time inside": [wait(start) - wait_left, wait(start)],
    }
    return Case(INTERVAL, [early, math.inf], truth)


def _decision() -> Case:
    """Wald's identities, with the drift and the bounds at 1."""
    truth = {"correct": [1 / (1 + math.exp(-2))], "decision time": [math.tanh(1)]}
    return Case(EXAMPLES / "decision.py", [math.inf], truth)


def _collapsing_bounds() -> Case:
    """The backward equation and Volterra's for the passage densities agree to 2e-7."""
    truth = {"correct": [0.824576], "decision time": [0.514276]}
    return Case(EXAMPLES / "decision.py", [math.inf], truth, {"params": {"urgency": 0.5}})


def _disc() -> Case:
    """x² + y² − 2t is a martingale, and Poisson's kernel gives the place of the exit."""
    start = 0.5
    model = SDE(
        {x: dW1, y: dW2},
        initial=[start, 0],
        events=[when(x**2 + y**2 >= 1, stop=True)],
        observables={"time": t, "near half": x > 0, "yy": y**2},
    )
    truth = {
        "time": [(1 - start**2) / 2],
        "near half": [0.5 + 2 / math.pi * math.atan(start)],
        "yy": [(1 - start**2) / 2],
    }
    return Case(model, [math.inf], truth)


def _random_acceleration() -> Case:
    """The position has no noise of its own. The mean time from rest is Masoliver and Porrà's."""
    start = 0.25
    model = SDE(
        {x: v * dt, v: dW1},
        initial=[start, 0],
        events=[when((x <= 0) | (x >= 1), stop=True)],
        observables={"time": t, "at the top": x >= 1},
    )
    scale = 2 ** (1 / 3) * 0.75 ** (5 / 6) / math.gamma(4 / 3) * (start * (1 - start)) ** (1 / 6)
    time = scale * sum(hyp2f1(-1 / 3, 1, 7 / 6, gap) for gap in (start, 1 - start))
    truth = {"time": [float(time)], "at the top": [float(betainc(1 / 6, 1 / 6, start))]}
    return Case(model, [math.inf], truth)


PASSAGES: dict[str, Case] = {
    "interval": _interval(),
    "decision": _decision(),
    "collapsing bounds": _collapsing_bounds(),
    "exit from a disc": _disc(),
    "random acceleration": _random_acceleration(),
}
TOLERANCES = {
    "interval": 0.004,
    "decision": 0.003,
    "collapsing bounds": 0.002,
    "exit from a disc": 0.005,
    "random acceleration": 0.006,
}
