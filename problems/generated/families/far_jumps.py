"""Far tails and payoffs of a jump diffusion that may relax, from its cumulant function."""

from collections.abc import Callable

import numpy as np
from sympy import Expr, Max, exp, sqrt

from problems.generated.dice import Dice, rounded
from problems.generated.draft import Draft
from problems.generated.notation import Exponential, Gamma, Normal, dt, dW1, poisson, x
from problems.generated.rarities import Posed, rarity, relative
from problems.generated.sketch import Unsound
from problems.methods.tails import level_of, saddle_tail

_STEEPEST = 12  # tilt, for a law whose generating function is finite everywhere


def _jump(dice: Dice) -> tuple[Expr, Callable[[np.ndarray], np.ndarray], float]:
    """A size, its moment generating function, and up to where that is used."""
    scale, shape = dice.between(0.3, 1), dice.between(1.5, 4)
    a, b = float(scale), float(shape)
    return dice.choice(
        [
            (scale, lambda s: np.exp(a * s), _STEEPEST),
            (Normal("J", scale, scale / 2), lambda s: np.exp(a * s + (a * s) ** 2 / 8), 5 / a),
            (Normal("J", 0, scale), lambda s: np.exp((a * s) ** 2 / 2), 4 / a),
            (Exponential("J", 1 / scale), lambda s: 1 / (1 - a * s), 1 / a),
            (Gamma("J", shape, scale / 2), lambda s: (1 - a * s / 2) ** -b, 2 / a),
        ]
    )


def draw(dice: Dice) -> Posed:
    horizon, (size, generating, largest) = dice.decades(0.5, 10), _jump(dice)
    decay = dice.choice([0, rounded(dice.decades(0.3, 5) / horizon)])
    sigma = rounded(dice.decades(0.3, 1.5) / sqrt(horizon))
    often, side = rounded(dice.decades(0.2, 10) / horizon), dice.sign()

    def tail(level: float, power: int = 0, nodes: int = 48) -> float:
        places, weights = np.polynomial.legendre.leggauss(nodes)
        left = np.exp(-float(decay * horizon) * (places + 1) / 2)  # of a kick, by its age
        weights, rate, variance = weights * float(horizon) / 2, float(often), float(sigma) ** 2

        def cumulant(s: complex) -> complex:
            return weights @ (variance * (s * left) ** 2 / 2 + rate * (generating(s * left) - 1))

        return saddle_tail(cumulant, level, largest, power)

    aim, upper = rarity(dice), 1.0
    if tail(upper) < aim:
        raise Unsound("its level is within one jump")
    while tail(upper) > aim:
        upper *= 1.5
    level = rounded(level_of(tail, aim, upper / 1.5, upper), 3)
    draft = Draft([horizon], initial={x: 0})
    jump = side * size * poisson("N", draft.parameter("rate", often))
    draft.equations = {x: -decay * x * dt + sigma * dW1 + jump}
    beyond = dice.choice([side * x > level, exp(side * x / level) > exp(1)])
    observable, power = dice.choice([(beyond, 0), (beyond, 0), (Max(side * x - level, 0), 1)])
    truth, coarse = (tail(float(level), power, nodes) for nodes in (96, 48))
    return Posed(draft, [relative(dice, observable, truth, coarse)])
