"""A state that meets a threshold: it is reset and counted, or the run lasts until it does."""

from sympy import Rational, exp, oo

from problems.generated.dice import Dice
from problems.generated.draft import Draft, when
from problems.generated.ingredients import begin, kick, signal
from problems.generated.notation import dt, dW1, n, poisson, t, time_integral, x
from problems.generated.sketch import Sketch, alike
from problems.generated.truths.lattice import Counts, Lattice
from problems.methods.grids import Span


def draw(dice: Dice) -> Sketch:
    horizon, for_ever = dice.decades(1, 8), dice.chance(0.5)
    draft, clock = (Draft([oo]), Span(0, 1)) if for_ever else begin(dice, horizon, steps=60)
    drive, sigma = (
        draft.parameter("drive", dice.between(0.5, 1.6)),
        draft.parameter("sigma", dice.decades(0.2, 1)),
    )
    leak = dice.choice([-x, -x, x**2 - x / 2, exp(5 * (x - 1)) - x, -x / 4])
    change, reset = (drive + leak) * dt + sigma * dW1, dice.between(-0.5, 0.7)
    axis = Span(-3, 1, 200 if for_ever else 60, pins=[0, reset], features=[(1, 0.1)])
    if dice.chance(0.3):
        size = kick(dice, "J") / 4 if for_ever else Rational(dice.sign(), 5)
        change += size * poisson("input", dice.decades(0.5, 5))
    draft.equations, draft.initial, draft.free = {x: change}, {x: 0}, (x,)
    if dice.chance(0.3):
        axis.lower = Rational(-1, 2)
        draft.walls[x] = (axis.lower, None)
    if for_ever:
        ends, readings = x >= 1, {t: time_integral(1), **alike(time_integral(x**2))}
        if not draft.walls and dice.chance(0.5):
            axis.lower = dice.between(-0.6, -0.02)
            ends, readings[x > 0] = ends | (x <= axis.lower), x > 0
        draft.events.append(when(ends, stop=True))
        return Sketch(draft, readings, Lattice(draft, {x: axis}, clock), [drive], precision=0.035)
    if dice.chance(0.2):
        draft.equations[x] += signal(dice, draft, clock) / 2 * dt
    draft.equations[n], draft.initial[n] = 0, 0
    draft.events.append(when(x >= 1, {x: reset, n: n + 1}))
    lattice = Lattice(draft, {x: axis, n: Counts(int(8 + 3 * horizon))}, clock)
    return Sketch(draft, alike(x, n, time_integral(x)), lattice, precision=0.035)
