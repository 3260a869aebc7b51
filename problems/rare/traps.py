"""Rare events on which a sampler that trusts its score is precise, and far too low."""

import math
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import quad
from scipy.special import ndtr, ndtri
from scipy.stats import norm

from problems.case import Case, case_of_observables
from problems.methods.escapes import Landscape
from problems.rare.settings import Settings
from sdegen import SDE, dt, t, when, wiener

_POWER, _REACH = 8, 0.9  # of the second route, which needs this share of the level from y
_BARRIER = 0.25  # of the lower channel

x, y, level, temperature = sp.symbols("x y level temperature")
dW1, dW2 = wiener("W1 W2")


def route_chances(height: float) -> tuple[float, float]:
    """Of the event of `two_routes`: with |y| under half the level, and with it over."""

    def given(b: float) -> float:
        return 2 * norm.pdf(b) * ndtr(height * ((b / (_REACH * height)) ** _POWER - 1))

    edge = _REACH * height
    by_y = quad(given, height / 2, edge + 6, points=[edge], epsabs=0)[0]
    return quad(given, 0, height / 2, epsabs=0)[0], by_y


def two_routes(height: float) -> Case:
    """A high power of y adds nothing until y is nearly there, so the sum's early leaders use x."""
    total = x + level * (y / (_REACH * level)) ** _POWER
    model = SDE(
        {x: dW1, y: dW2},
        initial=[0, 0],
        parameters={level: height},
        observables={"above": total > level},
    )
    return case_of_observables(model, [1], {"above": sum(route_chances(height))})


def _channels(a: Any, b: Any) -> Any:
    return _BARRIER * (b**2 - 1) ** 2 + 0.35 * (a - 0.35 * b * (b + 1) ** 2) ** 2


def channel_landscape(height: float) -> Landscape:
    left, reach = (-1.2, 1.7) if height > 8 else (-2.4, 2.1)
    return Landscape(_channels, _BARRIER / height, left, 1, reach)


def two_channels(height: float) -> Case:
    """The exit is at x = 1, and the climb straight to it is 1.4 times the `height` in kT.

    The lower channel crosses a barrier in y with x near 0, and only then slides to the exit.
    """
    potential, noise = _channels(x, y), sp.sqrt(2 * temperature)
    model = SDE(
        {x: -potential.diff(x) * dt + noise * dW1, y: -potential.diff(y) * dt + noise * dW2},
        initial=[0, -1],
        parameters={temperature: _BARRIER / height},
        events=[when(x >= 1, stop=True)],
        observables={"time": t},
    )
    time = channel_landscape(height).escape((0, -1), 0.05 if height > 8 else 0.1).time
    return case_of_observables(model, [math.inf], {"time": time})


def poor_score(chance: float) -> Case:
    """The score x − y is independent of the event. An event that is not rare is given none."""
    height = round(-math.sqrt(2) * ndtri(chance), 3)
    model = SDE(
        {x: dW1, y: dW2},
        initial=[0, 0],
        parameters={level: height},
        observables={"above": x + y > level},
        **({"score": x - y} if chance < 0.01 else {}),
    )
    return case_of_observables(model, [1], {"above": ndtr(-height / np.sqrt(2))})


SETTINGS = {
    "two routes": Settings(two_routes, 6.6, 2),
    "two channels": Settings(two_channels, 15, 2),
    "poor score": Settings(poor_score, 1e-9, 0.02),
}
