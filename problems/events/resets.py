"""Events that change the state, again and again."""

import math

import numpy as np
import sympy as sp
from scipy.integrate import quad
from sympy.stats import Uniform

from problems.case import Case
from sdegen import SDE, dt, every, time_integral, when, wiener

level, height, velocity, bounces = sp.symbols("level height velocity bounces")

_GRAVITY, _RESTITUTION = 9.81, 0.8
# No ball from these heights has come to rest, after infinitely many bounces, before time 4.
_LOWEST, _HIGHEST, _TIMES = 1, 2, [1.5, 2, 3]
_BALL = SDE(
    {height: velocity * dt, velocity: -_GRAVITY * dt, bounces: 0},
    initial=[Uniform("drop", _LOWEST, _HIGHEST), 0, 0],
    events=[when(height <= 0, {velocity: -_RESTITUTION * velocity, bounces: bounces + 1})],
    observables={"height": height, "bounces": bounces},
)


def _dosing() -> Case:
    """Each dose decays on its own, by a lognormal factor that it shares with the earlier ones.

    The last time is that of a dose, which it must include.
    """
    rate, sigma, period, times = 0.15, 0.2, 8, [5, 20, 48]
    model = SDE(
        {level: -rate * level * dt + sigma * level * wiener("W")},
        initial=[0],
        events=[every(period, {level: level + Uniform("dose", 0.5, 1.5)}, start=0)],
        observables={"level": level, "square": level**2, "exposure": time_integral(level)},
    )
    truth: dict[str, list[float]] = {"level": [], "square": [], "exposure": []}
    for time in times:
        ages = time - np.arange(0, time + 1, period)
        left = np.exp(-rate * ages)
        doses = 1 + np.eye(len(ages)) / 12  # the mean products of two
        shared = np.exp(sigma**2 * np.minimum.outer(ages, ages))
        truth["level"].append(float(left.sum()))
        truth["square"].append(float(left @ (doses * shared) @ left))
        truth["exposure"].append(float((1 - left).sum() / rate))
    return Case(model, times, truth, tolerance_keyword="rtol")


def _landings(drop: float) -> np.ndarray:
    """The times of the first bounces."""
    return math.sqrt(2 * drop / _GRAVITY) * (2 * np.cumsum(_RESTITUTION ** np.arange(20)) - 1)


def _height(drop: float, time: float) -> float:
    """After the first bounce."""
    landings = _landings(drop)
    count = np.searchsorted(landings, time)
    return float(_GRAVITY / 2 * (time - landings[count - 1]) * (landings[count] - time))


def _ball() -> Case:
    drop = 1.25
    truth = {
        "height": [_height(drop, time) for time in _TIMES],
        "bounces": [float(np.searchsorted(_landings(drop), time)) for time in _TIMES],
    }
    return Case(_BALL, _TIMES, truth, {"initial": {"height": drop}})


def _random_ball() -> Case:
    """Times grow as the root of the drop, which gives the drops that land at an output time."""
    truth: dict[str, list[float]] = {"height": [], "bounces": []}
    span = _HIGHEST - _LOWEST
    for time in _TIMES:
        drops = np.clip((time / _landings(1)) ** 2, _LOWEST, _HIGHEST)
        truth["height"].append(quad(_height, _LOWEST, _HIGHEST, (time,), points=drops)[0] / span)
        truth["bounces"].append(float((drops - _LOWEST).sum() / span))
    return Case(_BALL, _TIMES, truth)


RESETS: dict[str, Case] = {"dosing": _dosing(), "ball": _ball(), "random ball": _random_ball()}
TOLERANCES = {"dosing": 0.002, "ball": 1e-6, "random ball": 0.0005}
