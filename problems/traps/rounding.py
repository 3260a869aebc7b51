"""Instants and counts that rounding could decide."""

import math

import sympy as sp
from scipy.special import ndtr
from scipy.stats import binom

from problems.case import Case
from sdegen import SDE, at, dt, first_time, poisson, t, table, when, wiener

x, y, last, timer, winner, size = sp.symbols("x y last timer winner size")
dW = wiener("W")


def _guarded_doses() -> Case:
    """The level never nears 100, so the doses fall at 0, 12, ... and on the output time."""
    model = SDE(
        {x: -0.1 * x * dt + 0.1 * x * dW, last: 0},
        initial=[0, -12],
        events=[when((t >= last + 12) & (x < 100), {x: x + 10, last: t})],
        observables={"x": x},
    )
    truth = 10 * sum(math.exp(-1.2 * j) for j in range(11))
    return Case(model, [120], {"x": [truth]}, tolerance_keyword="rtol")


def _timed_doses() -> Case:
    """A state keeps the time. The hundredth dose falls on the output time."""
    model = SDE(
        {x: -x * dt + 0.1 * x * dW, timer: dt},
        initial=[0, 0],
        events=[when(timer >= 0.6, {x: x + 1, timer: 0})],
    )
    return Case(model, [60], {"x": [-1 / math.expm1(-0.6)]}, tolerance_keyword="rtol")


def _closing_instant() -> Case:
    """A drop on a window's last instant. Paths that end above -0.2 count by reflection."""
    model = SDE(
        {x: dW},
        initial=[0],
        events=[at(0.5, {x: x - 1})],
        observables={"hit": first_time((t <= 0.5) & (x <= -1.2)) <= t},
    )
    return Case(model, [1], {"hit": [float(ndtr(-0.2 * 2**0.5) + ndtr(-2.2 * 2**0.5))]})


def _fractions() -> Case:
    """Linear birth and death from 10 cases in 100. Each line dies out on its own."""
    model = SDE(
        {x: (poisson("infect", 100 * x) - poisson("recover", 150 * x)) / 100},
        initial=[0.1],
        bounds={x: (0, None)},
        observables={"extinct": x <= 0},
    )
    left = math.exp(-0.5 * 4)
    return Case(model, [4], {"extinct": [(1.5 * (1 - left) / (1.5 - left)) ** 10]})


def _adopters() -> Case:
    """Each of 49 people adopts at the rate 2t. The model takes steps, and the count is binomial."""
    model = SDE(
        {x: poisson("adopt", 2 * t * size * (1 - x)) / size},
        initial=[0],
        parameters={size: 10},
        observables={"all": x >= 1, "all but one": sp.Eq(size * x, size - 1)},
    )
    everyone, but_one = binom.pmf([49, 48], 49, -math.expm1(-4)).tolist()
    return Case(model, [2], {"all": [everyone], "all but one": [but_one]}, {"params": {"size": 49}})


def _tie() -> Case:
    """A price, and seven shares of it. By list order the first event always wins."""
    gain = 0.25**2 / 2 * dt + 0.25 * dW
    model = SDE(
        {x: x * gain, y: y * gain, winner: 0},
        initial=[100, 700, 0],
        events=[when(x >= 120, {winner: 1}, stop=True), when(y >= 840, {winner: 2}, stop=True)],
        observables={"first": sp.Eq(winner, 1), "second": sp.Eq(winner, 2)},
    )
    return Case(model, [1], {"first": [float(2 * ndtr(-4 * math.log(1.2)))], "second": [0]})


def _touched_knot() -> Case:
    """The phase runs to 8. The drift is 2 for π/2 of it, and -1 while its sine is above 1/2."""
    drift = table("g", [-1, 0, 0.5, 1], [0, 2, -1, 1], kind="step")
    model = SDE({x: drift(sp.sin(4 * t)) * dt + 0.1 * dW}, initial=[0])
    high = 2 * math.pi / 3 + (8 - 2 * math.pi - math.pi / 6)
    return Case(model, [2], {"x": [(math.pi - high) / 4]})


ROUNDING: dict[str, Case] = {
    "guarded doses": _guarded_doses(),
    "timed doses": _timed_doses(),
    "closing instant": _closing_instant(),
    "fractions": _fractions(),
    "adopters": _adopters(),
    "tie": _tie(),
    "touched knot": _touched_knot(),
}
TOLERANCES = {
    "guarded doses": 0.02,
    "timed doses": 0.02,
    "closing instant": 0.004,
    "fractions": 0.005,
    "adopters": 0.02,
    "tie": 0.02,
    "touched knot": 0.002,
}
