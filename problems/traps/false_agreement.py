"""Levels that agree on an observable while their paths do not, or whose bias falls slowly."""

import math
from collections.abc import Callable
from typing import Any

import sympy as sp
from scipy import stats
from scipy.integrate import quad

from problems.case import Case
from sdegen import SDE, at, dt, first_time, t, value_at, when, wiener

x, y, v = sp.symbols("x y v")
dW, dB = wiener("W B")
_RATE, _LEVEL = 2, 0.04  # of the square-root processes


def _never(equations: dict[sp.Symbol, Any], start: list[float], escape: Any, end: float) -> Case:
    """An escape that the true paths all but never make. Long steps pump energy in, and all do."""
    events = [when(escape, stop=True)]
    model = SDE(equations, initial=start, events=events, observables={"escaped": escape})
    return Case(model, [end], {"escaped": [0]})


def _failure() -> Case:
    """A lightly damped oscillator, seven deviations from failing. Rice's bound is 7e-8."""
    equations = {x: v * dt, v: -(0.004 * v + x) * dt + math.sqrt(0.008) * dW}
    return _never(equations, [0, 0], abs(x) >= 7, 1e4)


def _junction() -> Case:
    """A Josephson junction behind a barrier of 34 kT. The transition-state bound is 2e-12."""
    equations = {x: v * dt, v: (0.5 - sp.sin(x) - 0.001 * v) * dt + math.sqrt(4e-5) * dW}
    return _never(equations, [math.asin(0.5), 0], x >= 4, 1e4)


def _neutral_cycles() -> Case:
    """Prey and predators. x - ln x + y - ln y would have to rise by 0.5, which is 30 deviations."""
    equations = {x: x * (1 - y) * dt + 1e-3 * x * dW, y: y * (x - 1) * dt}
    return _never(equations, [2, 1], x <= 0.2, 500)


def _pendulum() -> Case:
    """With no noise and no stop. It keeps its energy, so it never swings above its start."""
    over = first_time(abs(x) >= 3.1) <= t
    model = SDE({x: v * dt, v: -sp.sin(x) * dt}, initial=[3, 0], observables={"over": over})
    return Case(model, [400], {"over": [0]})


def _swept_laser() -> Case:
    """The gain passes 0 slowly, and the field is still growing out of its noise at the end.

    Its intensity I obeys I' = 2 (gain - I) I, from an exponential variate that the noise leaves.
    """
    rate, noise, late = 1e-4, 1e-8, 500  # the last is the time since the gain was 0
    gain = -1 + rate * t - x**2 - y**2
    equations = {x: (gain * x - y) * dt + noise * dW, y: (gain * y + x) * dt + noise * dB}
    model = SDE(equations, initial=[0, 0], observables={"intensity": x**2 + y**2})
    linear = 2 * noise**2 * math.sqrt(math.pi / rate) * math.exp(rate * late**2)
    depletion = 2 * quad(lambda s: math.exp(rate * (s**2 - late**2)), 0, late)[0]
    truth = quad(lambda u: math.exp(-u) * linear * u / (1 + depletion * linear * u), 0, 50)[0]
    return Case(model, [1 / rate + late], {"intensity": [truth]})


def _outbreak() -> Case:
    """One case in a million. It takes off if Feller's diffusion survives."""
    beta, gamma, people = 3.75, 0.25, 1e6
    rate = beta / people * x * y
    infections = rate * dt + sp.sqrt(rate) * dW
    equations = {x: -infections, y: infections - gamma * y * dt - sp.sqrt(gamma * y) * dB}
    model = SDE(equations, initial=[people - 1, 1], observables={"major": x < 0.9 * people})
    return Case(model, [60], {"major": [-math.expm1(-2 * (beta - gamma) / (beta + gamma))]})


def _variance(volatility: float, observable: Any, end: float, mean: Callable[[Any], float]) -> Case:
    """A square-root process that lingers at 0. `mean` is given its noncentral chi-square law."""
    model = SDE({v: _root(v, volatility, dW)}, initial=[_LEVEL], observables={"f": observable})
    return Case(model, [end], {"f": [mean(root_law(volatility, end))]})


def _root(state: sp.Symbol, volatility: float, noise: Any, level: Any = _LEVEL) -> Any:
    return _RATE * (level - state) * dt + volatility * sp.sqrt(state) * noise


def root_law(volatility: float, end: float, level: float = _LEVEL) -> Any:
    """Of a square-root process that starts on its level."""
    scale = volatility**2 * -math.expm1(-_RATE * end) / (4 * _RATE)
    freedom, centre = 4 * _RATE * level / volatility**2, level * math.exp(-_RATE * end) / scale
    return stats.ncx2(freedom, centre, scale=scale)


def _low(observable: Any, read: float, level: Any = _LEVEL, events: Any = ()) -> Case:
    """The chance of a variance below 1e-4 at the time `read`. Events may set y, which is 0."""
    equations = {v: _root(v, 3, dW, level), y: 0}
    model = SDE(equations, initial=[_LEVEL, 0], events=events, observables={"f": observable})
    return Case(model, [1], {"f": [root_law(3, read).cdf(1e-4)]})


def _two_factors() -> Case:
    """Their sum is a square-root process too, and is small only where both are."""
    equations = {x: _root(x, 1.5, dW, 0.02), y: _root(y, 1.5, dB, 0.02)}
    model = SDE(equations, initial=[0.02, 0.02], observables={"f": x + y < 1e-5})
    return Case(model, [1], {"f": [root_law(1.5, 1).cdf(1e-5)]})


def _moment(power: float) -> Callable[[Any], float]:
    return lambda law: quad(lambda u: law.sf(u ** (1 / power)), 0, 30**power, limit=200)[0]


def _put(law: Any) -> float:
    return 1000 * quad(law.cdf, 0, 1e-3)[0]


FALSE_AGREEMENT: dict[str, Case] = {
    "failure": _failure(),
    "junction": _junction(),
    "neutral cycles": _neutral_cycles(),
    "pendulum": _pendulum(),
    "swept laser": _swept_laser(),
    "outbreak": _outbreak(),
    "volatility": _variance(1.5, sp.sqrt(v), 1 / 12, _moment(0.5)),
    "low variance": _variance(3, v < 1e-4, 1, lambda law: law.cdf(1e-4)),
    "fourth root": _variance(1.5, v**0.25, 0.5, _moment(0.25)),
    "variance put": _variance(2, sp.Max(1 - 1000 * v, 0), 1, _put),
    "two low factors": _two_factors(),
    "low at an event": _low(y, 0.5, events=[at(0.5, {y: sp.Piecewise((1, v < 1e-4), (0, True))})]),
    "low fixing": _low(value_at(v, 0.5) < 1e-4, 0.5),
    "inflow that ends": _low(v < 1e-4, 1, sp.Piecewise((_LEVEL, t < 1), (0, True))),
    "inflow from a state": _low(v < 1e-4, 1, y, [at(0, {y: _LEVEL})]),
    "level in a state": _low(v < y, 1, events=[at(0.5, {y: 1e-4})]),
}
TOLERANCES = {
    "failure": 0.01,
    "junction": 0.02,
    "neutral cycles": 0.05,
    "pendulum": 0.05,
    "swept laser": 0.01,
    "outbreak": 0.02,
    "volatility": 0.001,
    "low variance": 0.02,
    "fourth root": 0.003,
    "variance put": 0.005,
    "two low factors": 0.015,
    "low at an event": 0.015,
    "low fixing": 0.015,
    "inflow that ends": 0.015,
    "inflow from a state": 0.015,
    "level in a state": 0.015,
}
