"""A weakly damped particle in a nonlinear well, over many cycles.

By Itô's formula, its energy plus the heat given off grows at a known mean rate. And with
β = 2γ/σ², exp(β energy − γt) is a supermartingale, which bounds the chance of an escape.
"""

import math
from collections.abc import Mapping, Sequence

from sympy import Abs, Basic, Rational, cos, cosh, exp, log, sqrt

from problems.generated.dice import Dice, rounded
from problems.generated.draft import when
from problems.generated.ingredients import begin
from problems.generated.notation import dt, dW1, first_time, running_max, t, time_integral, v, x
from problems.generated.sketch import Sketch, alike
from problems.methods.laws import Mean

# Each has its least value, 0, at x = 0, and rises up to x = 2 at least.
_WELLS = [x**2 / 2, x**2 / 2 + x**4 / 4, x**4 / 4, 1 - cos(x), (1 - exp(-x)) ** 2, log(cosh(x))]
_MARGIN = 16  # an escape has a probability below exp(-16)


def draw(dice: Dice) -> Sketch:
    well, escapes = dice.choice(_WELLS), dice.chance(0.5)
    horizon = dice.decades(100, 3000) if escapes else dice.decades(10, 200)
    (draft, _), losses = begin(dice, horizon), dice.decades(0.1, 10)
    friction, start = rounded(losses / horizon), dice.choice([0, 0, Rational(1, 2), 1])
    edge = Rational(2)
    first, barrier = (float(well.subs(x, place)) for place in (start, edge))
    heat = (barrier - first) / (_MARGIN + 1.1 * losses) if escapes else dice.decades(0.01, 0.3)
    damping = draft.parameter("gamma", friction)
    noise = draft.parameter("sigma", rounded(sqrt(2 * friction * heat), 3))
    draft.equations = {x: v * dt, v: -(well.diff(x) + damping * v) * dt + noise * dW1}
    draft.initial, draft.free = {x: start, v: 0}, (x,)
    balance = v**2 / 2 + well + damping * time_integral(v**2)
    readings = alike(balance)
    if escapes and dice.chance(0.5):
        beyond = dice.choice([x, Abs(x)]) >= edge
        draft.events, readings = [when(beyond, stop=True)], alike(beyond)
    elif escapes:
        readings = alike(dice.choice([first_time(x >= edge) <= t, running_max(x) >= edge]))

    def method(quantities: Sequence[Basic], parameters: Mapping, resolution: int) -> list:
        def law(time: float) -> Mean:
            supplied = parameters[noise] ** 2 * time / 2
            lasting = -math.expm1(-friction * time) / float(friction * time)
            return Mean(first + supplied, supplied * (2 * first + supplied) * lasting)

        return [[Mean(0, 0) if escapes else law(float(time)) for time in draft.times]]

    return Sketch(draft, readings, method, precision=0.06)
