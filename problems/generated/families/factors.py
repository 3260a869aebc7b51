"""Square-root processes that feed each other or a price, as in Heston's model or an outbreak."""

from sympy import Rational, sqrt

from problems.generated.dice import Dice, rounded
from problems.generated.ingredients import amount, begin, pulses, signal, timed
from problems.generated.notation import Normal, dt, dW1, dW2, poisson, time_integral, v, x, y
from problems.generated.sketch import Sketch, alike
from problems.generated.truths.linear import Linear


def draw(dice: Dice) -> Sketch:
    horizon = dice.decades(0.3, 30)
    draft, clock = begin(dice, horizon, steps=20)
    speed = dice.decades(0.3, 300) / horizon
    rate, level, feature = draft.parameter("kappa", rounded(speed)), 1, dice.random()
    # Feller's ratio is from 0.2 to 20. Below that, a few paths would make up the moments.
    xi = draft.parameter("xi", rounded(sqrt(2 * speed / dice.decades(0.2, 20))))
    if feature < 0.3:
        level += signal(dice, draft, clock)
    elif feature < 0.45:
        level += pulses(dice, draft, clock) / rounded(speed)
    change = rate * (level - v) * dt + xi * sqrt(v) * dW1
    if dice.chance(0.2):
        change += amount(dice, "A") * poisson("spike", dice.decades(1, 10) / horizon)
    if dice.chance(0.2):
        draft.events.append(timed(dice, horizon, {v: dice.choice([0, v / 10, v + 1])}))
    draft.equations, draft.initial = {v: change}, {v: dice.choice([0, dice.decades(0.01, 3)])}
    if dice.chance(0.5):  # the logarithm of a price
        scale, state = rounded(dice.uniform(0.2, 1) / sqrt(horizon)), x
        change = -(scale**2) * v / 2 * dt + scale * sqrt(v) * dW2
        if dice.chance(0.3):
            change += Normal("J", -0.1, 0.15) * poisson("crash", dice.decades(1, 10) / horizon * v)
        rho = dice.choice([dice.between(-0.95, 0.95), Rational(-99, 100)])
        draft.correlation[dW1, dW2] = draft.parameter("rho", rho)
    else:
        second, state = rounded(dice.decades(0.5, 100) / horizon), y
        noise = rounded(sqrt(2 * second / dice.decades(0.3, 20)))
        change = second * (v - y) * dt + noise * sqrt(y) * dW2
        draft.equations[v] += dice.choice([0, rate * y / 2]) * dt
    draft.equations[state], draft.initial[state] = change, 0
    readings = alike(state, dice.choice([v, time_integral(v)]))
    return Sketch(draft, readings, Linear(draft, clock, gaussian=False), [rate], precision=0.02)
