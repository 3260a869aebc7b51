"""Noise that vanishes on a bound: rates, prices, populations and frequencies."""

from sympy import Rational, exp, sqrt

from problems.generated.dice import Dice
from problems.generated.ingredients import begin, passage, signal, timed
from problems.generated.notation import dt, dW1, first_time, poisson, t, time_integral, x
from problems.generated.sketch import Sketch, alike
from problems.generated.truths.lattice import Lattice
from problems.methods.grids import Span


def draw(dice: Dice) -> Sketch:
    horizon, start = dice.decades(0.2, 20), dice.decades(0.01, 0.9)
    draft, clock = begin(dice, horizon)
    axis = Span(0, 25, 100, pins=[start], features=[(0, 1e-6)])
    rate, sigma = (
        draft.parameter("k", dice.decades(0.5, 4)),
        draft.parameter("sigma", dice.decades(0.3, 2)),
    )
    kind = dice.choice(["rate", "elasticity", "population", "frequency"])
    inflow = dice.decades(0.03, 1) if kind == "rate" or dice.chance(0.3) else 0
    season = 1 + signal(dice, draft, clock) / 2 if dice.chance(0.3) else 1
    draft.bounds[x] = (0, 1) if kind == "frequency" else (0, None)
    if kind == "rate":
        change = rate * (inflow * season - x) * dt + sigma * sqrt(x) * dW1
    elif kind == "elasticity":
        power = draft.parameter("beta", dice.between(0.5, 0.85))
        change = rate * (inflow - x) / 2 * dt + sigma * season / 2 * x**power * dW1
    elif kind == "population":
        change = (inflow + rate * x * (season - x)) * dt + sigma * sqrt(x * (1 + x / 4)) * dW1
    else:
        axis.upper, axis.features = 1, [(0, 1e-6), (1, 1e-6)]
        drift = rate * season * x * (1 - x) + inflow * (1 - 2 * x)
        change = drift * dt + sigma * sqrt(x * (1 - x)) * dW1
    if dice.chance(0.2):
        change -= x * dice.between(0.3, 0.9) * poisson("crash", dice.decades(0.5, 5) / horizon)
    if dice.chance(0.2):
        draft.events.append(
            timed(dice, horizon, {x: dice.choice([x / 10, x / 2 + Rational(1, 5)])})
        )
    draft.equations, draft.initial = {x: change}, {x: start}
    readings = alike(x, dice.choice([sqrt(x), exp(-20 * x), time_integral(x)]))
    if not inflow and kind != "elasticity":
        readings |= {dice.choice([x <= 0, first_time(x <= 0) <= t]): x <= 0}
    model = draft
    if kind != "frequency" and dice.chance(0.25):
        axis.upper = dice.between(1, 2)
        model, draft, readings = passage(dice, draft, x, axis.upper)
    if not (kind == "elasticity" or dice.chance(0.3)):
        model = model.but(bounds={})  # the solver infers them
    return Sketch(model, readings, Lattice(draft, {x: axis}, clock), [rate], precision=0.02)
