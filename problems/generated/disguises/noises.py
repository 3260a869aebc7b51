"""Other ways to write the same noise."""

from sympy import Abs, Max, Min, Piecewise, Pow, Rational, Tuple, sign, sqrt
from sympy.core.function import AppliedUndef

from problems.generated.dice import Dice
from problems.generated.draft import Draft
from problems.generated.notation import NOISES, dt

_COSINE, _SINE = Rational(3, 5), Rational(4, 5)


def stratonovich(dice: Dice, draft: Draft) -> Draft:
    """Only for noise that is smooth wherever paths can go."""
    independent, states = draft.decorrelated(), list(draft.equations)
    columns = [independent.coefficients(dW) for dW in independent.noises]
    noise = Tuple(*(entry for column in columns for entry in column))
    rough = noise.atoms(Abs, Max, Min, Piecewise, sign, AppliedUndef)
    rough |= {own for own in noise.atoms(Pow) if not (own.exp.is_integer or own.base.is_positive)}
    if not noise.has(*states) or Tuple(*rough).has(*states):
        return draft
    equations = dict(draft.equations)
    for column in columns:
        for state, entry in zip(states, column, strict=True):
            along = sum(own * entry.diff(other) for other, own in zip(states, column, strict=True))
            equations[state] -= along / 2 * dt
    return draft.but(equations=equations, calculus="stratonovich")


def rotated_noises(dice: Dice, draft: Draft) -> Draft:
    if len(draft.noises) < 2:
        return draft
    a, b = dice.sample(draft.noises, 2)
    rotated = {a: _COSINE * a + _SINE * b, b: _COSINE * b - _SINE * a}
    return draft.decorrelated().map(lambda formula: formula.xreplace(rotated))


def split_noise(dice: Dice, draft: Draft) -> Draft:
    """One noise becomes the sum of two, which may be correlated."""
    spare = [dW for dW in NOISES if dW not in draft.noises]
    if not draft.noises or not spare:
        return draft
    a, b, rho = dice.choice(draft.noises), spare[-1], dice.choice([0, dice.between(-0.9, 0.9), 1])
    both = (_COSINE * a + _SINE * b) / sqrt(1 + 2 * rho * _COSINE * _SINE)
    split = draft.decorrelated().map(lambda formula: formula.xreplace({a: both}))
    return split.but(correlation={(a, b): rho} if rho else {})
