"""Nonlinear flows whose only randomness is in the start, so that no noise hides a wrong path."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.integrate import solve_ivp
from sympy import Basic, Rational, exp, lambdify, sin

from problems.generated.dice import Dice, rounded
from problems.generated.ingredients import begin
from problems.generated.notation import Uniform, dt, time_integral, x, y
from problems.generated.sketch import Sketch, Unsound, alike
from problems.methods.laws import Moments

_STARTS = 24  # Gauss's nodes, at resolution 1


def draw(dice: Dice) -> Sketch:
    draft, _ = begin(dice, dice.decades(3, 60))
    k, small = draft.parameter("k", dice.between(0.5, 2)), dice.decades(1e-9, 1e-2)
    # The two drifts, the least start of x, and the start of y.
    flows = {
        "pendulum": (y, -k * sin(x) - small * y, dice.between(1, 2.6), 0),
        "van der Pol": (y, 2 * k * (1 - x**2) * y - x, dice.decades(1e-3, 1), 0),
        "predators": (x * (1 - y), k * y * (x - 1), dice.decades(0.01, 0.7), 1),
        "epidemic": ((1 + k) * x * y - x, -(1 + k) * x * y, small, 1),
        "ignition": (
            y * exp(2 * x) / 5 - k * x / 4,
            -y * exp(2 * x) / 10,
            dice.decades(0.01, 0.3),
            1,
        ),
        "brusselator": (
            1 - (3 + k) * x + x**2 * y,
            (2 + k) * x - x**2 * y,
            dice.between(0.5, 2),
            1,
        ),
        "competition": (x * (1 + k / 4 - x - y), y * (1 - x - y), small, Rational(1, 2)),
    }
    *drifts, lower, start = flows[dice.choice(list(flows))]
    upper = rounded(lower * dice.choice([1.15, 1.15, 2 if lower < 1 else 1.1]), 3)
    draft.equations = {x: drifts[0] * dt, y: drifts[1] * dt}
    draft.initial = {x: Uniform("X", lower, upper), y: start}
    readings = alike(x, y, time_integral(x**2))
    flow = lambdify([x, y, k], [*drifts, x**2])

    def method(quantities: Sequence[Basic], parameters: Mapping, resolution: int) -> list:
        nodes, weights = np.polynomial.legendre.leggauss(_STARTS * resolution)
        starts = np.interp(nodes, [-1, 1], [float(lower), float(upper)])
        solved = solve_ivp(
            lambda _, states: np.ravel(flow(*states.reshape(3, -1)[:2], parameters[k])),
            (0, float(draft.times[-1])),
            np.ravel([starts, np.full_like(starts, float(start)), 0 * starts]),
            method="DOP853",
            t_eval=np.array(draft.times, float),
            rtol=1e-4 / 100**resolution,
            atol=1e-18,
        )
        if not solved.success:
            raise Unsound(solved.message)
        ends = dict(zip(readings, solved.y.reshape(3, len(nodes), -1), strict=True))
        return [
            [
                Moments(own @ weights / 2, (own - own @ weights / 2) ** 2 @ weights / 2)
                for own in ends[asked].T
            ]
            for asked in quantities
        ]

    return Sketch(draft, readings, method, [k], precision=0.01)
