"""Escapes of a nonlinear diffusion from a well at 0: how long, how soon, and whether first."""

import math
from dataclasses import replace

import numpy as np
from scipy.integrate import cumulative_trapezoid
from sympy import Expr, Integer, cos, exp, lambdify, oo, sin, sqrt, tanh

from problems.generated.dice import Dice, rounded
from problems.generated.draft import Draft, when
from problems.generated.notation import dt, dW1, first_time, running_max, t, time_integral, x
from problems.generated.rarities import Posed, check_rarity, rarity, relative
from problems.generated.sketch import Unsound
from problems.methods.escapes import Interval

_FAR = 12  # kT up the other side of the well, where a wall changes nothing


def _drift(dice: Dice) -> Expr:
    """Its slope at 0 is about −1, and any barrier is near 1."""
    number = dice.randint(5, 12)
    return dice.choice(
        [
            -x * (1 - x),
            -x * (1 - x) * (1 - x / dice.between(1.6, 2.5)),
            -x - dice.between(0.2, 2) * x**3,
            -tanh(2 * x) / 2 - x / 10,
            exp(-x) - 1,
            -x - dice.between(0.5, 2) * sin(number * x) / number,
        ]
    )


def draw(dice: Dice) -> Posed:
    drift, edge, aim = _drift(dice), dice.between(0.8, 1.5), rarity(dice)
    shape = dice.choice([Integer(1), Integer(1), sqrt(1 + x**2), 1 + cos(2 * x) / 4])
    force, spread = lambdify(x, drift), lambdify(x, shape**2)

    def climb(end: float) -> tuple[np.ndarray, np.ndarray]:
        places = np.linspace(0, end, 2001)
        return places, cumulative_trapezoid(-2 * force(places) / spread(places), places, initial=0)

    sigma = rounded(math.sqrt(climb(float(edge))[1].max() / -math.log(aim)))
    places, heights = climb(-12)
    if heights.max() < _FAR * sigma**2:
        raise Unsound("the well is too open on its other side")
    wall = places[np.argmax(heights > _FAR * float(sigma) ** 2)]
    well = Interval(force, lambda u: float(sigma) ** 2 * spread(u), wall, float(edge))

    draft, reached = Draft([oo], free=(x,)), x >= edge
    draft.equations = {x: drift * dt + draft.parameter("sigma", sigma) * shape * dW1}
    start, kind = rounded(sigma * dice.uniform(0.2, 1)), dice.choice(["time", "first", "soon"])
    draft.initial, draft.events = {x: start}, [when(reached, stop=True)]
    if kind == "time":
        observable, solve = time_integral(1), Interval.time_to_upper
    elif kind == "first":
        floor = -rounded(sigma * dice.uniform(0, 1))
        draft.events = [when(reached | (x <= floor), stop=True)]
        well = replace(well, lower=float(floor))
        observable, solve = x > edge / 2, Interval.upper_first
    else:
        draft.times = [dice.decades(3, 100)]
        observable = dice.choice([first_time(reached) <= t, running_max(x) >= edge, reached])
        if observable != reached and force(10.0) < 0:  # else a free path explodes
            draft.events = []

        def solve(own: Interval, place: float) -> float:
            return own.upper_by(place, float(draft.times[0]))

    truth, coarse = (solve(own, float(start)) for own in (well, replace(well, cells=2000)))
    check_rarity(1 / truth if kind == "time" else truth)
    return Posed(draft, [relative(dice, observable, truth, coarse)])
