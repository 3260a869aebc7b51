"""Far tails, payoffs and quantiles of linear Gaussian systems, in one to eight states."""

import numpy as np
from scipy.special import ndtr, ndtri
from sympy import Abs, Expr, Max, Rational, Symbol, cos, exp, sqrt

from problems.generated.answers import Answer
from problems.generated.dice import Dice, rounded
from problems.generated.draft import Draft
from problems.generated.notation import NOISES, dt, mean_given, quantile, real, t, time_integral
from problems.generated.rarities import Posed, rarity, relative, rtol
from problems.generated.sketch import Unsound
from problems.generated.truths.linear import Linear
from problems.methods.grids import Span
from problems.methods.laws import Moments
from problems.methods.tails import normal_excess

_NOISES = NOISES[:4]  # the disguises use the others


def _cascade(dice: Dice, states: list[Symbol]) -> list[Expr]:
    """Noise enters at one end, and is read at the other."""
    feeds = [_NOISES[0], *(dice.between(0.5, 2) * state * dt for state in states[:-1])]
    return [own - dice.decades(0.3, 3) * x * dt for x, own in zip(states, feeds, strict=True)]


def _web(dice: Dice, states: list[Symbol]) -> list[Expr]:
    def change(state: Symbol) -> Expr:
        others = dice.sample(states, min(2, len(states)))
        pull = sum(dice.between(-0.6, 0.6) * other for other in others)
        noise = dice.decades(0.3, 2) * dice.choice(_NOISES)
        return (pull - dice.decades(0.7, 4) * state) * dt + noise

    return list(map(change, states))


def _springs(dice: Dice, states: list[Symbol]) -> list[Expr]:
    """Masses in a row, as pairs of a velocity and a place. Any odd state is a filter at the end."""
    changes, places = [], states[1::2]
    for k, (speed, place) in enumerate(zip(states[::2], places, strict=False)):
        pull = sum(other - place for other in places[max(k - 1, 0) : k + 2]) / 2
        force = pull - dice.decades(0.5, 4) * place - dice.decades(0.1, 1) * speed
        changes += [force * dt + dice.between(0.5, 1.5) * _NOISES[k], speed * dt]
    if len(states) % 2:
        changes.append((places[-1] * dt if places else _NOISES[0]) - states[-1] * dt)
    return changes


def _question(dice: Dice, reading: Expr, law: Moments, chance: float) -> Answer:
    centre, spread = float(law.mean), float(law.deviation)
    side = dice.sign()
    level = rounded(centre - side * spread * ndtri(chance), 4)
    z = side * (float(level) - centre) / spread
    beyond = reading > level if side > 0 else reading < level
    kind = dice.choice(["tail", "tail", "both", "payoff", "growth", "quantile", "given"])
    if kind == "tail":
        return relative(dice, beyond, ndtr(-z))
    if kind == "both":
        edge = rounded(abs(centre) + z * spread, 4)
        truth = ndtr((centre - float(edge)) / spread) + ndtr((-centre - float(edge)) / spread)
        return relative(dice, Abs(reading) > edge, truth)
    if kind == "payoff":
        return relative(dice, Max(side * (reading - level), 0), spread * normal_excess(z))
    if kind == "growth":  # a call on a lognormal price, in units of its strike
        power = rounded(dice.uniform(0.1, 0.6) / spread)
        width = float(power) * spread
        truth = np.exp(width**2 / 2 - width * z) * ndtr(width - z) - ndtr(-z)
        return relative(dice, Max(exp(side * power * (reading - level)) - 1, 0), truth)
    if kind == "quantile":  # of the lower tail, as 1 − 1e-14 would lose its digits
        observable = quantile(-side * reading, Rational(str(chance)))
        truth = -side * centre + spread * ndtri(chance)
    else:
        observable = mean_given(reading, beyond)
        truth = float(level) + side * spread * normal_excess(z) / ndtr(-z)
    shift = spread * rtol(dice) / z  # it changes the tail by about that share
    return Answer(observable, np.array([truth]), np.zeros(1), shift, saturated=False)


def draw(dice: Dice) -> Posed:
    states = [real(f"x{k + 1}") for k in range(dice.randint(1, 8))]
    horizon = rounded(dice.decades(0.5, 6) * sqrt(len(states)))
    changes = dice.choice([_cascade, _web, _springs])(dice, states)
    draft = Draft([horizon], dict(zip(states, changes, strict=True)))
    draft.initial = {state: dice.choice([0, 0, dice.between(-1, 1)]) for state in states}
    push = draft.parameter("push", dice.between(0.1, 1))
    draft.equations[states[0]] += push * dice.choice([1, cos(dice.decades(0.5, 3) * t)]) * dt
    blend = sum(dice.sign() * dice.between(0.3, 1) * state for state in states)
    reading = dice.choice([states[-1], states[-1], blend, time_integral(states[-1])])
    method = Linear(draft, Span(0, horizon, 40), gaussian=True)
    ((law,),) = method([reading], {push: float(draft.parameters[push])}, 2)
    if not law.deviation > 0.05 * abs(law.mean):
        raise Unsound("four digits cannot place its level")
    return Posed(draft, [_question(dice, reading, law, rarity(dice))])
