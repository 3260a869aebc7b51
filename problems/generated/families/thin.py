"""One diffusing state, and a feature far thinner than its steps: in the state or in time."""

from sympy import sqrt

from problems.generated.dice import Dice, rounded
from problems.generated.ingredients import begin, bump, passage, pulses
from problems.generated.notation import dt, dW1, poisson, time_integral, x
from problems.generated.sketch import Sketch, alike
from problems.generated.truths.lattice import Lattice
from problems.methods.grids import Span


def draw(dice: Dice) -> Sketch:
    (draft, clock), axis = begin(dice, dice.decades(0.5, 5)), Span(-6, 6, 160, pins=[-1])
    sigma = draft.parameter("sigma", dice.between(0.3, 1))
    drift, noise, jumps = dice.choice([-x, 1 - x, (x - x**3) / 2]), sigma, 0
    if dice.chance(0.5):
        feature = pulses(dice, draft, clock)
    else:  # each crossing of a feature in a state takes many steps, so it is less thin
        feature = bump(dice, draft, x, axis, dice.between(-1.1, -0.6), dice.decades(0.03, 0.15)) / 4
    place, integrand = dice.choice(["drift", "noise", "rate", "integral"]), x
    if place == "drift":
        drift += dice.choice([1, -1, -x]) * dice.between(0.5, 1.5) * feature
    elif place == "noise":
        noise = sigma * sqrt(1 + feature)
    elif place == "rate":
        jumps = dice.choice([1, -1, -x / 2]) * poisson("N", rounded(dice.uniform(0.3, 1)) * feature)
    else:
        integrand = feature * dice.choice([1, 2 + x]) if feature.has(x) else feature * x
    draft.equations, draft.initial = {x: drift * dt + noise * dW1 + jumps}, {x: -1}
    draft.free, readings, model = (x,), alike(x, time_integral(integrand)), draft
    if place == "integral":
        del readings[x]
    elif dice.chance(0.3):
        axis.upper = dice.between(0.7, 1.5)
        model, draft, readings = passage(dice, draft, x, axis.upper)
    return Sketch(model, readings, Lattice(draft, {x: axis}, clock), precision=0.03)
