"""Weak noise: a fate that is decided at a barrier, on a ridge, or in a slow sweep past one."""

from sympy import Rational, sin, sqrt

from problems.generated.dice import Dice, rounded
from problems.generated.ingredients import begin, passage
from problems.generated.notation import dt, dW1, indicator, t, time_integral, x
from problems.generated.sketch import Sketch, alike
from problems.generated.truths.lattice import Lattice
from problems.methods.grids import Span


def draw(dice: Dice) -> Sketch:
    kind = dice.choice(["hopping", "ridge", "sweep", "ratchet"])
    horizon = dice.decades(4, 30) if kind == "ridge" else dice.decades(20, 400)
    draft, clock = begin(dice, horizon, steps=60 if kind == "hopping" else 120)
    axis, start = Span(-2.4, 2.4, 300, pins=[-1, 0]), -1
    if kind == "hopping":  # over a barrier of 2 to 6 times the noise's energy
        sigma = rounded(sqrt(1 / dice.between(4, 12)))
        drift = x - x**3 + draft.parameter("tilt", dice.between(0.01, 0.1))
    elif kind == "ridge":
        sigma = dice.decades(0.03, 0.2)
        drift, start = x - x**3 + draft.parameter("tilt", sigma / 3), -sigma / 2
        axis.pins.append(start)
    elif kind == "sweep":
        sigma, start = dice.decades(0.03, 0.15), 0
        tilt = draft.parameter("tilt", rounded(sigma / horizon**0.25 / 2))
        drift, clock.cells = (2 * t / horizon - 1) * x - x**3 + tilt, 200
    else:
        sigma, number = dice.between(0.25, 0.5), dice.randint(4, 20)
        depth = rounded(sigma**2 * number * dice.uniform(0.5, 1.2))
        drift = depth * sin(number * x) - x / 4 + draft.parameter("tilt", dice.between(0.05, 0.2))
        axis = Span(-4, 4, 600, pins=[-1, 0])
    draft.equations, draft.initial, draft.free = {x: drift * dt + sigma * dW1}, {x: start}, (x,)
    readings, model = alike(x, time_integral(indicator(x > 0))), draft
    if dice.chance(0.4):
        axis.upper = dice.choice([Rational(1, 2), dice.between(0.1, 0.9)])
        model, draft, readings = passage(dice, draft, x, axis.upper)
    return Sketch(model, readings, Lattice(draft, {x: axis}, clock), precision=0.03)
