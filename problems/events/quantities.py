"""Quantities of the path of a Brownian motion x, and of a correlated one y."""

import math

import sympy as sp
from scipy.integrate import quad
from scipy.special import erf, ndtr

from problems.case import Case
from sdegen import SDE, first_time, running_max, t, value_at, wiener

x, y = sp.symbols("x y")
dW1, dW2 = wiener("W1 W2")

_TIMES, _CORRELATION, _LEVEL, _SLOPE = [0.5, 2], 0.6, 1, -0.4


def _met_line(time: float) -> float:
    """The formula of Bachelier and Lévy."""
    direct, mirrored = (ndtr((s * _SLOPE * time - _LEVEL) / math.sqrt(time)) for s in (-1, 1))
    return float(direct + math.exp(-2 * _LEVEL * _SLOPE) * mirrored)


def _wait(time: float) -> float:
    """The mean of the earlier of this time and the passage. y² − t and xy − ρt are martingales."""
    return quad(lambda s: erf(_LEVEL / math.sqrt(2 * s)), 0, time)[0]


def _drawdown(time: float) -> float:
    """The fall from the maximum has the law of |x|, by Lévy's theorem."""
    return math.sqrt(math.pi * time / 2)


_passage = first_time(x >= _LEVEL)
# Each observable, and its mean as a function of time.
_KNOWN = {
    "met the line": (first_time(x >= _LEVEL + _SLOPE * t) <= t, _met_line),
    "yy": (value_at(y**2, _passage), _wait),
    "xy": (value_at(x * y, _passage), lambda time: _CORRELATION * _wait(time)),
    "drawdown": (running_max(running_max(x) - x), _drawdown),
}


def observing(*names: str) -> Case:
    """With these observables, or with all in one build."""
    known = {name: _KNOWN[name] for name in names or _KNOWN}
    observables = {name: expression for name, (expression, _) in known.items()}
    equations = {x: dW1}
    if known.keys() & {"yy", "xy"}:
        equations[y] = _CORRELATION * dW1 + math.sqrt(1 - _CORRELATION**2) * dW2
    model = SDE(equations, initial=dict.fromkeys(equations, 0), observables=observables)
    return Case(model, _TIMES, {name: list(map(mean, _TIMES)) for name, (_, mean) in known.items()})


QUANTITIES: dict[str, Case] = {
    "moving threshold": observing("met the line"),
    "value at a passage": observing("yy", "xy"),
    "drawdown": observing("drawdown"),
}
TOLERANCES = {"moving threshold": 0.001, "value at a passage": 0.008, "drawdown": 0.005}
