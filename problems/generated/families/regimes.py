"""A diffusion and a switch that act on each other, at rates from slow to fast."""

from sympy import Eq, Piecewise, exp, tanh

from problems.generated.dice import Dice, rounded
from problems.generated.ingredients import begin, passage, timed
from problems.generated.notation import Bernoulli, dt, dW1, indicator, n, poisson, time_integral, x
from problems.generated.sketch import Sketch, alike
from problems.generated.truths.lattice import Counts, Lattice
from problems.methods.grids import Span


def draw(dice: Dice) -> Sketch:
    horizon = dice.decades(0.5, 30)
    (draft, clock), axis = begin(dice, horizon), Span(-6, 6, 160, pins=[0])
    on = draft.parameter("on", rounded(dice.decades(0.5, 40) / horizon))
    off = draft.parameter("off", rounded(dice.decades(0.5, 400) / horizon))
    feedback = dice.choice([1, 1 + tanh(3 * x), exp(x), x**2, indicator(x > 0)])
    opening, closing = poisson("open", on * (1 - n) * feedback), poisson("close", off * n)
    rates = dice.decades(0.3, 2), dice.decades(0.5, 200)
    drifts = -rates[0] * x, rates[1] * (dice.between(-2, 2) - x)
    noises = [rounded(dice.uniform(0.5, 1.2) * float(rate) ** 0.5) for rate in rates]
    if dice.chance(0.5):
        drift, noise = (Piecewise((own[0], Eq(n, 0)), (own[1], True)) for own in (drifts, noises))
    else:
        drift, noise = ((1 - n) * own[0] + n * own[1] for own in (drifts, noises))
    change = drift * dt + noise * dW1 + dice.choice([0, 0, -x / 2]) * closing
    draft.equations, draft.free = {x: change, n: opening - closing}, (x,)
    draft.initial = {x: 0, n: dice.choice([0, 1, Bernoulli("B", 0.3)])}
    if dice.chance(0.25):
        draft.events.append(timed(dice, horizon, {n: dice.choice([0, 1 - n])}))
    readings, model = alike(x, n, x * n, time_integral(n)), draft
    if dice.chance(0.35):
        axis.upper = dice.between(0.7, 2.2)
        model, draft, readings = passage(dice, draft, x, axis.upper)
    lattice = Lattice(draft, {x: axis, n: Counts(1)}, clock, closed=[(n, 1)])
    return Sketch(model, readings, lattice, [on], precision=0.025)
