"""A meter on a thin band, which a smooth or nearly smooth path may cross many times.

With dy = b(x) dx, the meter y is the integral of b up to x, whatever the path has done.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtr
from sympy import Basic, sqrt

from problems.generated.dice import Dice, rounded
from problems.generated.ingredients import begin, bump
from problems.generated.notation import Normal, dt, dW1, v, x, y
from problems.generated.sketch import Sketch, Unsound, alike
from problems.generated.truths.formulas import Formulas
from problems.generated.truths.linear import Linear
from problems.methods.grids import Span
from problems.methods.laws import Moments


def draw(dice: Dice) -> Sketch:
    horizon = dice.decades(1, 15)
    (draft, clock), axis = begin(dice, horizon, steps=20), Span(-1, 2)
    kind = dice.choice(["drifting", "swinging", "growing"])
    if kind == "drifting":
        rate, speed = dice.decades(0.3, 10), rounded(1 / horizon)
        noise = rounded(speed * sqrt(rate) * dice.decades(0.3, 2))
        velocity, others, start = v, {v: rate * (speed - v) * dt + noise * dW1}, 0
    elif kind == "swinging":
        change = (0.7 - x - dice.decades(0.1, 1) * v) * dt + dice.between(0.1, 0.4) * dW1
        velocity, others, start = v, {v: change}, 0
    else:
        velocity, others = rounded(2 / horizon) * x, {}
        start = Normal("X", 0.1, 0.02)
    draft.equations = {x: velocity * dt, **others}
    draft.initial = dict.fromkeys(draft.equations, 0) | {x: start}
    path = Linear(draft, clock, gaussian=True)
    centre = dice.between(0.5, 0.9, digits=3)
    band = bump(dice, draft, x, axis, centre, dice.decades(1e-4, 1e-2))
    heights = Formulas(draft, [band])

    def method(quantities: Sequence[Basic], parameters: Mapping, resolution: int) -> list:
        nodes = axis.nodes(4 * resolution)
        middles = (nodes[1:] + nodes[:-1]) / 2
        areas = heights(0, [middles] * len(draft.equations), parameters)[0] * np.diff(nodes)

        def meter(law: Moments) -> Moments:
            beyond = areas * ndtr((law.mean - middles) / law.deviation)
            return Moments(beyond.sum(), beyond @ (2 * areas.cumsum() - areas) - beyond.sum() ** 2)

        (laws,) = path([x], parameters, resolution)
        if abs(laws[-1].mean - centre) > 1.7 * laws[-1].deviation:
            raise Unsound("few paths end on one side of the band")
        return [[meter(law) for law in laws]]

    model = draft.but(
        equations=draft.equations | {y: band * velocity * dt}, initial=draft.initial | {y: 0}
    )
    return Sketch(model, alike(y), method, precision=0.03)
