"""Modes that exchange energy nonlinearly, as in a rigid body or in turbulence.

The exchange keeps lengths and volumes. So a normal law that is alike in all directions stays
so, and each state has the law that it would have with no exchange.
"""

from sympy import sin, sqrt, tanh

from problems.generated.dice import Dice, rounded
from problems.generated.ingredients import begin, signal, timed
from problems.generated.notation import NOISES, Normal, dt, v, x, y, z
from problems.generated.sketch import Sketch
from problems.generated.truths.linear import Linear


def draw(dice: Dice) -> Sketch:
    horizon, states = dice.decades(2, 150), [x, y, z, v][: dice.choice([3, 3, 4])]
    draft, clock = begin(dice, horizon, steps=20)
    friction = rounded(dice.decades(0.02, 5) / horizon)
    damping = draft.parameter("nu", friction)
    noise = draft.parameter("sigma", rounded(sqrt(2 * friction) * dice.between(0.3, 1.3)))
    if dice.chance(0.3):
        noise *= 1 + signal(dice, draft, clock) / 2
    coupling, spread = draft.parameter("c", dice.decades(0.3, 2)), dice.between(0.3, 1.3)
    shape = dice.choice([lambda u: u, lambda u: u, sin, tanh, lambda u: 1 + u**2 / 2])
    for state, dW in zip(states, NOISES, strict=False):
        draft.equations[state] = -damping * state * dt + noise * dW
        draft.initial[state] = Normal(state.name.upper(), 0, spread)
    if dice.chance(0.2):
        factor = dice.between(0.7, 1.05)
        draft.events.append(timed(dice, horizon, {state: factor * state for state in states}))
    events = [own._replace(assignments={x: own.assignments[x]}) for own in draft.events]
    alone = draft.but(
        equations={x: draft.equations[x]}, initial={x: draft.initial[x]}, events=events
    )
    for k, third in enumerate(states):  # each pair turns at a rate that a third state sets
        a, b = states[k - 2], states[k - 1]
        turn = coupling * dice.between(-1, 1) * shape(third) * dt
        draft.equations[a] += turn * b
        draft.equations[b] -= turn * a
    readings = dict.fromkeys([*states, (3 * x + 4 * y) / 5], x)
    precision = min(0.02 * max(1, float(horizon) / 10) ** 0.5, 0.06)
    return Sketch(draft, readings, Linear(alone, clock, gaussian=True), precision=precision)
