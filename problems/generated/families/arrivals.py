"""Jumps whose moments close: shot noise, self-exciting arrivals and prices that crash."""

from sympy import Rational, exp, sqrt

from problems.generated.dice import Dice, rounded
from problems.generated.ingredients import amount, begin, pulses, signal, timed
from problems.generated.notation import Normal, dt, dW1, dW2, n, poisson, time_integral, x, y
from problems.generated.sketch import Sketch, alike
from problems.generated.truths.linear import Linear


def draw(dice: Dice) -> Sketch:
    horizon, kind = dice.decades(0.5, 50), dice.choice(["shots", "hawkes", "price"])
    draft, clock = begin(dice, horizon, steps=20)
    base = draft.parameter("rate", rounded(dice.decades(1, 25) / horizon))
    decay = draft.parameter("decay", rounded(dice.decades(0.5, 3e3) / horizon))
    level, feature = base, dice.random()
    if feature < 0.3:
        level = base * (1 + signal(dice, draft, clock))
    elif feature < 0.55:
        level = base + 3 * pulses(dice, draft, clock)
    # What decays fast is seldom far from 0, so it is seen through a slower state.
    follower = (x - dice.between(0, 2) * y / horizon) * dt
    if kind == "shots":
        jump = poisson("N", level)
        change = (
            -decay * x * dt
            + decay * amount(dice, "A") * jump
            + dice.choice([0, decay / sqrt(horizon)]) * dW1
        )
        start = 0
    elif kind == "hawkes":
        jump, start = poisson("N", level + x), 0
        change = -decay * x * dt + decay * dice.between(0.2, 0.6) * amount(dice, "A") * jump
    else:
        jump, start = poisson("N", level), 1
        size = dice.choice([exp(Normal("J", -0.03, 0.08)) - 1, Rational(-1, 10)])
        volatility = rounded(dice.uniform(0.1, 0.4) / sqrt(horizon))
        change = x * (base / 20 * dt + volatility * dW1 + size * jump)
        follower += volatility * horizon * x * dW2 / 4
        draft.correlation[dW1, dW2] = draft.parameter("rho", dice.between(-0.9, 0.9))
        del draft.parameters[decay]
    draft.equations, draft.initial = {x: change, y: follower, n: jump}, {x: start, y: 0, n: 0}
    if dice.chance(0.25):
        draft.events.append(timed(dice, horizon, {x: x * Rational(9, 10)}))
    readings = alike(y, n, x if kind == "price" else time_integral(x))
    return Sketch(draft, readings, Linear(draft, clock, gaussian=False), [base], precision=0.025)
