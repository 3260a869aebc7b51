"""Linear kinetics with rates decades apart, and doses that fall on the same instants."""

from sympy import Rational, Tuple, sqrt

from problems.generated.dice import Dice, rounded
from problems.generated.ingredients import amount, begin, pulses, signal, timed
from problems.generated.notation import LAWS, dt, dW1, dW2, time_integral, value_at, x, y, z
from problems.generated.sketch import Sketch, alike
from problems.generated.truths.linear import Linear


def draw(dice: Dice) -> Sketch:
    horizon = dice.choice([1, 6, 12, 24, 168, Rational(21, 10), Rational(3, 10)])
    draft, clock = begin(dice, Rational(horizon), steps=20)
    clearance = draft.parameter("ke", rounded(dice.decades(0.3, 30) / horizon))
    uptake = draft.parameter("ka", rounded(dice.decades(1, 1e5) / horizon))
    change = {x: (uptake * y - clearance * x) * dt, y: -uptake * y * dt}
    if dice.chance(0.5):
        out = rounded(dice.decades(0.1, 1e5) / horizon)
        exchange = (out * x - rounded(out * dice.decades(0.05, 20)) * z) * dt
        change |= {x: change[x] - exchange, z: exchange}
    size = rounded(dice.decades(0.01, 0.4) * sqrt(min(draft.parameters[clearance], 3 / horizon)))
    sigma, proportional = draft.parameter("sigma", size), dice.chance(0.4)
    change[x] += sigma * (x if proportional else 1) * dW1
    if dice.chance(0.4):
        change[y] += rounded(dice.decades(0.01, 0.3) * sqrt(draft.parameters[uptake])) / 10 * dW2
        draft.correlation[dW1, dW2] = dice.choice([dice.between(-0.9, 0.9), Rational(dice.sign())])
    route = dice.choice([x, y])
    if dice.chance(0.35):
        change[route] += pulses(dice, draft, clock) * dt
    elif dice.chance(0.4):
        change[route] += 3 * (1 + signal(dice, draft, clock)) / horizon * dt
    for k in range(dice.choice([0, 1, 1, 2, 3])):
        dose = {route: route + dice.choice([1, amount(dice, f"D{k}")])}
        effect = dose if k == 0 else dice.choice([dose, {x: x / 2}, {y: 0}, {x: x + y, y: 0}])
        draft.events.append(timed(dice, clock.upper, effect))
    draft.equations = change
    draft.initial = dict.fromkeys(change, 0) | {y: 1}
    effects = Tuple(*(own for event in draft.events for own in event.assignments.values()))
    gaussian = not (proportional or effects.has(*(law.function for law in LAWS)))
    readings = alike(x, time_integral(x), dice.choice([x + y, value_at(x, draft.times[0] / 2)]))
    return Sketch(draft, readings, Linear(draft, clock, gaussian), [clearance, uptake])
