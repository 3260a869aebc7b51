"""Other spellings of the same function."""

import functools

from sympy import (
    Abs,
    Add,
    And,
    Basic,
    Expr,
    Heaviside,
    Max,
    Min,
    Mul,
    Piecewise,
    cos,
    cosh,
    exp,
    factor_terms,
    floor,
    log,
    pi,
    sign,
    sin,
    tanh,
)
from sympy.core.relational import Relational

from problems.generated.dice import Dice
from problems.generated.draft import Draft
from problems.generated.notation import Mod, dt

_SPELLINGS = {
    exp: lambda u: [2 ** (u / log(2)), 10 ** (u / log(10))],
    tanh: lambda u: [2 / (1 + exp(-2 * u)) - 1, 1 - 2 / (exp(2 * u) + 1)],
    cosh: lambda u: [(exp(u) + exp(-u)) / 2],
    sin: lambda u: [2 * sin(u / 2) * cos(u / 2), cos(u - pi / 2, evaluate=False)],
    cos: lambda u: [1 - 2 * sin(u / 2) ** 2],
    Abs: lambda u: [Max(u, -u), Piecewise((u, u > 0), (-u, True)), u * sign(u)],
    sign: lambda u: [2 * Heaviside(u) - 1, Piecewise((1, u > 0), (-1, u < 0), (0, True))],
    Max: lambda a, b: [Piecewise((a, a > b), (b, True)), -Min(-a, -b)],
    Mod: lambda a, b: [a - b * floor(a / b)],
}


def respelt(dice: Dice, draft: Draft) -> Draft:
    @functools.cache  # a counting process must be spelt alike wherever it stands
    def spell(part: Basic) -> Basic:
        if not part.args or part.is_number:
            return part
        part = part.func(*map(spell, part.args))
        spellings = _SPELLINGS[part.func](*part.args) if part.func in _SPELLINGS else []
        return dice.choice(spellings) if spellings and dice.chance(0.7) else part

    return draft.map(spell)


def steps_for_switches(dice: Dice, draft: Draft) -> Draft:
    """In the coefficients, where the value on the switch itself does not matter."""
    equations = {
        state: change.replace(lambda part: isinstance(part, Piecewise), _with_heaviside)
        for state, change in draft.equations.items()
    }
    return draft.but(equations=equations)


def expanded_or_factored(dice: Dice, draft: Draft) -> Draft:
    """The drifts are. The arguments of functions stay, as expanding them would lose digits."""

    def expanded(part: Expr) -> Expr:
        if isinstance(part, Add):
            return Add(*map(expanded, part.args))
        return Mul(*map(expanded, part.args)).expand(deep=False) if isinstance(part, Mul) else part

    change = dice.choice([expanded, factor_terms])
    drifts = dict(zip(draft.equations, draft.coefficients(dt), strict=True))
    equations = {
        state: own if own.has(Piecewise) else own.xreplace({dt: 0}) + change(drifts[state]) * dt
        for state, own in draft.equations.items()
    }
    return draft.but(equations=equations)


def _with_heaviside(switch: Piecewise) -> Expr:
    """An indicator of inequalities, as a product of steps."""
    (inside, condition), *others = switch.args
    sides = condition.args if isinstance(condition, And) else [condition]
    if others != [(0, True)] or not all(isinstance(side, Relational) for side in sides):
        return switch
    return inside * Mul(*(Heaviside(side.gts - side.lts) for side in sides))
