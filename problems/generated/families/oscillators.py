"""Linear resonators: weakly damped or stiff, over many cycles, forced, kicked and coupled."""

from sympy import Rational, cos, sqrt

from problems.generated.dice import Dice, rounded
from problems.generated.ingredients import begin, kick, pulses, signal, timed
from problems.generated.notation import (
    Normal,
    dt,
    dW1,
    dW2,
    poisson,
    t,
    time_integral,
    v,
    value_at,
    x,
    y,
    z,
)
from problems.generated.sketch import Sketch, alike
from problems.generated.truths.linear import Linear


def draw(dice: Dice) -> Sketch:
    friction, horizon = (
        dice.decades(1e-4, 1) if dice.chance(0.85) else dice.decades(3, 1e3),
        dice.decades(5, 600),
    )
    draft, clock = begin(dice, horizon, steps=20)
    damping, stiffness = (
        draft.parameter("gamma", friction),
        draft.parameter("k", dice.between(0.5, 2)),
    )
    strength = rounded(sqrt(friction + 1 / horizon) * dice.decades(0.1, 1.5))
    sigma = draft.parameter("sigma", strength)
    change, gaussian = -(damping * v + stiffness * x) * dt + sigma * dW1, True
    draft.initial = dice.choice(
        [{x: 0, v: 0}, {x: 1, v: 0}, {x: Normal("X", 0, 1), v: Normal("V", 0, 1)}]
    )
    others, outside = {}, {}
    feature = dice.choice(
        ["none", "tone", "signal", "pulses", "kicks", "jumps", "partner", "colour", "pumped"]
    )
    if feature == "tone":  # the method sees it as a second oscillator, so that its steps are exact
        tone = dice.choice([rounded(sqrt(draft.parameters[stiffness]), 3), dice.decades(0.1, 10)])
        change += strength * y * dt
        others, outside = {y: (-tone * z * dt, 1), z: (tone * y * dt, 0)}, {y: cos(tone * t)}
    elif feature in ("signal", "pulses"):
        change += (signal if feature == "signal" else pulses)(dice, draft, clock) * dt
        clock.cells = max(clock.cells, min(int(horizon), 100))
    elif feature == "kicks":
        draft.events.append(
            timed(dice, horizon, {v: dice.choice([v + Normal("K", 1, 0.3), -v, v + 1])})
        )
    elif feature == "jumps":
        change, gaussian = (
            change + kick(dice, "J") / 2 * poisson("N", dice.decades(2, 30) / horizon),
            False,
        )
    elif feature == "partner":
        spring, own = (
            dice.decades(0.003, 1),
            dice.choice([draft.parameters[stiffness], dice.decades(0.1, 30)]),
        )
        change += spring * (y - x) * dt
        others = {
            y: (z * dt, 1),
            z: ((spring * (x - y) - own * y - damping * z) * dt + sigma * dW2, 0),
        }
    elif feature == "colour":
        fast = dice.decades(0.1, 1e4)
        change, others = change.subs(dW1, y * dt), {y: (fast * (dW1 - y * dt), 0)}
    elif feature == "pumped":
        change, gaussian = change + rounded(sqrt(dice.uniform(0.1, 0.6) / horizon)) * x * dW2, False
    draft.equations = {x: v * dt, v: change}
    full = draft.but(
        equations=draft.equations | {state: own for state, (own, _) in others.items()},
        initial=draft.initial | {state: start for state, (_, start) in others.items()},
    )
    model = draft.map(lambda formula: formula.xreplace(outside)) if outside else full
    readings = alike(
        x, v, dice.choice([time_integral(x), x - value_at(x, horizon * Rational(1, 20))])
    )
    precision = min(0.015 * max(1, float(horizon) / 30) ** 0.5, 0.06)
    return Sketch(model, readings, Linear(full, clock, gaussian), [sigma], precision)
