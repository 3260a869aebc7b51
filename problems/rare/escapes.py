"""Escapes from deep wells. Each function takes the barrier's height, in units of kT."""

import math

import numpy as np
import sympy as sp

from problems.case import Case, case_of_observables
from problems.methods.escapes import Interval, Landscape
from problems.rare.settings import Settings
from sdegen import SDE, dt, t, when, wiener
from sdegen.stats import mean

BARRIER, START, BEYOND = 0.25, -1, 0.5  # of the double well
SPIN = 1

x, y, temperature = sp.symbols("x y temperature")
dW1, dW2 = wiener("W1 W2")

_NOISE = sp.sqrt(2 * temperature)


def _double_well(height: float, observables: dict) -> tuple[SDE, Interval]:
    model = SDE(
        {x: (x - x**3) * dt + _NOISE * dW1},
        initial=[START],
        parameters={temperature: BARRIER / height},
        events=[when(x >= BEYOND, stop=True)],
        observables=observables,
    )
    return model, Interval(lambda u: u - u**3, lambda u: 2 * BARRIER / height, -2.2, BEYOND)


def kramers(height: float) -> Case:
    model, well = _double_well(height, {"time": t, "rate": 1 / mean(t)})
    time = well.time_to_upper(START)
    return case_of_observables(model, [math.inf], {"time": time, "rate": 1 / time})


def escape_by(height: float) -> Case:
    """The well relaxes in a time of 1/2. At 20 kT the horizon is 1e4 of those."""
    horizon = round(5000 * (height / 20) ** 3)
    model, well = _double_well(height, {"escaped": x >= BEYOND})
    return case_of_observables(model, [horizon], {"escaped": well.upper_by(START, horizon)})


def two_exits(height: float) -> Case:
    """The barrier on the right is about 1.6 kT higher than that on the left."""
    heat, edge = BARRIER / height, 1.5
    model = SDE(
        {x: (x**3 - x - 0.8 * temperature) * dt + _NOISE * dW1},
        initial=[0],
        parameters={temperature: heat},
        events=[when((x <= -edge) | (x >= edge), stop=True)],
        observables={"right": x > 0},
    )
    well = Interval(lambda u: u**3 - u - 0.8 * heat, lambda u: 2 * heat, -edge, edge)
    return case_of_observables(model, [math.inf], {"right": well.upper_first(0)})


def rotating_landscape(height: float) -> Landscape:
    def potential(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return a**4 / 4 - a**2 / 2 + b**2 / 2

    left, reach = (-1.7, 1.1) if height > 8 else (-2, 1.6)
    return Landscape(potential, BARRIER / height, left, BEYOND, reach, SPIN)


def rotating_flow(height: float) -> Case:
    """The flow circles each well as fast as it descends, so the way out is not the way in."""
    force = x - x**3
    model = SDE(
        {x: (force - SPIN * y) * dt + _NOISE * dW1, y: (-y - SPIN * force) * dt + _NOISE * dW2},
        initial=[START, 0],
        parameters={temperature: BARRIER / height},
        events=[when(x >= BEYOND, stop=True)],
        observables={"time": t},
    )
    time = rotating_landscape(height).escape((START, 0), 0.05).time
    return case_of_observables(model, [math.inf], {"time": time})


SETTINGS = {
    "kramers 12 kT": Settings(kramers, 12, 1),
    "kramers 20 kT": Settings(kramers, 20, 2),
    "escape by a time": Settings(escape_by, 20, 3),
    "two exits": Settings(two_exits, 16, 2),
    "rotating flow": Settings(rotating_flow, 16, 2),
}
