"""Events that fire many times on a path, and hide a linear model.

A ball that bounces off the middle of a spring's well is the size of one that passes through.
A meter that rolls over keeps the sum of its dial and its count.
"""

from sympy import Rational, sqrt

from problems.generated.dice import Dice, rounded
from problems.generated.draft import Draft, when
from problems.generated.ingredients import begin, kick, signal, timed
from problems.generated.notation import Normal, dt, dW1, n, poisson, time_integral, v, x
from problems.generated.sketch import Sketch, alike
from problems.generated.truths.linear import Linear
from problems.methods.grids import Span


def draw(dice: Dice) -> Sketch:
    draft, clock = begin(dice, dice.decades(2, 80), steps=20)
    return dice.choice([_bouncing, _rolling_over])(dice, draft, clock)


def _bouncing(dice: Dice, draft: Draft, clock: Span) -> Sketch:
    friction = dice.decades(1e-3, 1)
    damping, stiffness = draft.parameter("gamma", friction), dice.between(0.5, 2)
    noise = rounded(sqrt(friction + 1 / clock.upper) * dice.decades(0.05, 1))
    draft.equations = {x: v * dt, v: -(damping * v + stiffness * x) * dt + noise * dW1}
    draft.initial = {x: 1, v: dice.choice([0, Normal("V", 0, 0.5)])}
    free = Linear(draft, clock, gaussian=False)
    # The side n on which the free ball would be makes its position and velocity observable.
    model = draft.but(
        equations=draft.equations | {n: 0},
        initial=draft.initial | {n: 1},
        events=[when(dice.choice([x <= 0, (x <= 0) & (v < 0)]), {v: -v, n: -n})],
    )
    readings = {n * x: x, n * v: v, time_integral(n * x): time_integral(x)}
    return Sketch(model, readings, free, precision=0.04)


def _rolling_over(dice: Dice, draft: Draft, clock: Span) -> Sketch:
    horizon, turn = clock.upper, dice.choice([1, Rational(3, 10), Rational(7, 10)])
    speed = draft.parameter("speed", rounded(dice.decades(1, 20) / horizon))
    leak = draft.parameter("leak", rounded(dice.decades(0.1, 3) / horizon))
    drive = speed * (1 + 2 * signal(dice, draft, clock) if dice.chance(0.4) else 1)
    noise, inertia = rounded(dice.decades(0.1, 2) / sqrt(horizon)), dice.chance(0.4)
    draft.equations, draft.initial = {x: (drive - leak * x) * dt + noise * dW1}, {x: 0}
    if inertia:
        rate = rounded(dice.decades(1, 100) / horizon)
        draft.equations = {x: v * dt, v: rate * (draft.equations[x] - v * dt)}
        draft.initial[v] = 0
    elif dice.chance(0.3):
        draft.equations[x] += turn / 8 * kick(dice, "J") * poisson("N", 5 / horizon)
    if dice.chance(0.3):
        draft.events.append(timed(dice, horizon, {x: x + turn / 2}))
    whole, total = Linear(draft, clock, gaussian=not draft.jumps), x + turn * n
    model = draft.but(
        equations={own: change.subs(x, total) for own, change in draft.equations.items()} | {n: 0},
        initial=draft.initial | {n: 0},
        events=[
            *draft.events,
            when(x >= turn, {x: x - turn, n: n + 1}),
            when(x <= -turn, {x: x + turn, n: n - 1}),
        ],
    )
    readings = {total: x, time_integral(total): time_integral(x)} | (alike(v) if inertia else {})
    return Sketch(model, readings, whole, [speed], precision=0.025)
