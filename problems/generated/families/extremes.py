"""Extremes, drawdowns and reflections of a Brownian motion that runs on a varying clock.

The motion may be one state, or the hidden sum of two that have dynamics of their own.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from sympy import Basic, Min, Rational, sqrt

from problems.generated.dice import Dice
from problems.generated.ingredients import begin, pulses, signal
from problems.generated.notation import dt, dW1, dW2, first_time, running_max, running_min, t, x, y
from problems.generated.sketch import Sketch
from problems.generated.truths.formulas import Formulas
from problems.methods.brownian import maximum_below
from problems.methods.laws import Law, Mean, Moments


def draw(dice: Dice) -> Sketch:
    horizon = Rational(1)
    draft, clock = begin(dice, horizon, steps=100)
    drift = draft.parameter("mu", dice.sign() * dice.decades(0.1, 12))
    speed = dice.choice(
        [
            lambda: 1,
            lambda: 1 + signal(dice, draft, clock) * Rational(9, 10),
            lambda: Rational(1, 10) + pulses(dice, draft, clock),
        ]
    )()
    change = drift * speed * dt + sqrt(speed) * dW1
    motion, draft.equations, draft.initial, draft.free = x, {x: change}, {x: 0}, (x,)
    if dice.chance(0.5):
        rate = dice.decades(0.3, 100)
        other = -rate * (y + dice.choice([0, y**3])) * dt + sqrt(rate) * dW2
        draft.correlation[dW1, dW2] = draft.parameter("rho", dice.between(-0.95, 0.95))
        motion, draft.equations, draft.initial = x + y, {x: change - other, y: other}, {x: 0, y: 0}
        draft.free = ()
    level = dice.between(0.3, 1.5)
    top, bottom = running_max(motion), -running_min(motion)
    readings = {top: top, bottom: bottom, top - motion: bottom, motion + bottom: top}
    readings[first_time(motion >= level) <= t] = top >= level
    readings[Min(first_time(motion >= level), t)] = t
    # Rogers and Satchell's estimate of the variance, which has no bias at any drift.
    estimate = top * (top - motion) + bottom * (bottom + motion)
    readings[estimate] = estimate
    if motion == x and dice.chance(0.3):
        draft.walls[x], readings = (0, None), {x: top}
    clock.pins += draft.times
    rate_of_clock = Formulas(draft, [speed])

    def method(quantities: Sequence[Basic], parameters: Mapping, resolution: int) -> list:
        nodes, mu = clock.nodes(4 * resolution), parameters[drift]
        middles = (nodes[1:] + nodes[:-1]) / 2
        ticks = rate_of_clock(middles, [0] * len(draft.equations), parameters)[0] * np.diff(nodes)
        staying = maximum_below(float(level), mu, ticks.cumsum() - ticks / 2) * np.diff(nodes)

        def law(quantity: Basic, time: float) -> Moments:
            before = middles < time
            elapsed, own = ticks[before].sum(), -mu if quantity == bottom else mu
            if quantity == estimate:
                return Mean(elapsed, elapsed**2 / 3)
            if quantity == t:
                mean = staying[before].sum()
                return Moments(mean, 2 * (staying * middles)[before].sum() - mean**2)
            if quantity == (top >= level):
                below = maximum_below(float(level), mu, elapsed)
                return Moments(1 - below, below * (1 - below))
            reach = max(own * elapsed, 0) + 7 * elapsed**0.5
            edges = np.linspace(0, min(reach, -12 / own) if own < 0 else reach, 1000 * resolution)
            return Law.from_distribution(edges, maximum_below(edges, own, elapsed))

        return [[law(own, float(time)) for time in draft.times] for own in quantities]

    return Sketch(draft, readings, method, [drift], precision=0.02)
