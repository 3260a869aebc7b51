"""What each operator of MathML means."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import sympy as sp

from sdegen.model.sharing import extreme
from sdegen.model.symbols import slot, t

_LARGEST_EXACT = 170  # of a power or a factorial. SymPy would work out every digit of a larger one.
_MOST_IN_XOR = 8  # that is written with & and |, whose length grows as the square

CONSTANTS = {
    "true": sp.true,
    "false": sp.false,
    "pi": sp.pi,
    "exponentiale": sp.E,
    "avogadro": sp.Float(6.02214179e23),  # the value that the specification fixes
}


def as_value(operand: sp.Basic) -> sp.Expr:
    """A condition counts as 1 or 0."""
    return operand if isinstance(operand, sp.Expr) else sp.Piecewise((1, operand), (0, True))


def as_test(operand: sp.Basic) -> sp.Basic:
    """Any number but 0 counts as true."""
    if isinstance(operand, sp.Piecewise):
        return functools.reduce(
            lambda rest, piece: (piece.cond & as_test(piece.expr)) | (negated(piece.cond) & rest),
            reversed(operand.args),
            sp.false,
        )
    return sp.Ne(operand, 0) if isinstance(operand, sp.Expr) else operand


def negated(test: sp.Basic) -> sp.Basic:
    """Its opposite, written with & and | alone."""
    if isinstance(test, sp.And | sp.Or):
        return (sp.Or if isinstance(test, sp.And) else sp.And)(*map(negated, test.args))
    return sp.Not(test)


def _times(*factors: sp.Expr) -> sp.Expr:
    """SymPy would multiply out 2 (N - X), and then mix it with the other half of a difference."""
    weights, others = sp.sift(factors, lambda factor: factor.is_Number, binary=True)
    weight, rest = sp.Mul(*others).as_coeff_Mul()
    weight *= sp.Mul(*weights)
    if rest.is_Add and weight.is_finite and not weight.is_zero and weight != 1:
        return sp.Mul(weight, rest, evaluate=False)
    return weight * rest


def _minus(a: sp.Expr, b: sp.Expr | None = None) -> sp.Expr:
    if b is None:
        return _times(sp.S.NegativeOne, a)
    return a + _minus(b)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if exponent.is_Number and exponent.is_finite and abs(exponent) > _LARGEST_EXACT:
        weight, rest = base.as_coeff_Mul()
        if abs(weight) != 1:
            base = sp.Float(weight) * rest
    return base**exponent


def _root(degree: sp.Expr, x: sp.Expr) -> sp.Expr:
    if degree.is_odd and not x.is_nonnegative:
        return sp.sign(x) * _power(abs(x), 1 / degree)
    return _power(x, 1 / degree)


def _factorial(n: sp.Expr) -> sp.Expr:
    return sp.oo if n.is_Number and n.is_finite and n > _LARGEST_EXACT else sp.factorial(n)


def _logarithm(base: sp.Expr, x: sp.Expr) -> sp.Expr:
    return sp.log(x, base) if x.is_Rational and base.is_Rational else sp.log(x) / sp.log(base)


def _sign_and_size(x: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Time is not negative, which leaves rem(time, 24) a switch at times known in advance."""
    elapsed = dict.fromkeys([t, slot("time")], sp.Dummy(nonnegative=True))
    return (sp.S.One, x) if x.xreplace(elapsed).is_nonnegative else (sp.sign(x), abs(x))


def _quotient(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """It rounds towards 0."""
    sign, size = _sign_and_size(a)
    return sign * sp.sign(b) * sp.floor(size / abs(b))


def _remainder(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """It has the sign of the dividend."""
    sign, size = _sign_and_size(a)
    return sign * sp.Mod(size, abs(b), evaluate=a.is_number and b.is_number)


def _chain(relation: Callable[[sp.Expr, sp.Expr], sp.Basic]) -> Callable[..., sp.Basic]:
    """a < b < c compares each with the next."""
    return lambda first, *rest: sp.And(
        *(_compared(relation, a, b) for a, b in itertools.pairwise((first, *rest)))
    )


def _compared(relation: Callable[[sp.Expr, sp.Expr], sp.Basic], a: sp.Expr, b: sp.Expr) -> sp.Basic:
    if a.is_Number and b.is_Number and a.is_finite and b.is_finite:
        return relation(sp.sign(a - b), sp.S.Zero)  # to SymPy, 0.5 and 1/2 are not equal
    return relation(a, b)


def _extreme(function: type) -> Callable[..., sp.Expr]:
    def of(first: sp.Expr, *rest: sp.Expr) -> sp.Expr:
        numbers, others = sp.sift((first, *rest), lambda part: part.is_number, binary=True)
        return extreme(function, [*others, *([function(*numbers)] if numbers else [])])

    return of


def _xor(*tests: sp.Basic) -> sp.Basic:
    if len(tests) > _MOST_IN_XOR:
        return sp.Eq(_remainder(sp.Add(*map(as_value, tests)), sp.Integer(2)), 1)
    if len(tests) < 2:
        return sp.Or(*tests)
    a, b = _xor(*tests[::2]), _xor(*tests[1::2])
    return (a & negated(b)) | (negated(a) & b)


def _of_one(function: Any) -> Callable[[sp.Expr], sp.Expr]:
    """SymPy would take a second operand of some functions for an option."""
    return lambda x: function(x)


_TRIGONOMETRIC = [f + h for f in ("sin", "cos", "tan", "sec", "csc", "cot") for h in ("", "h")]

ON_VALUES: dict[str, Callable[..., sp.Basic]] = {
    "plus": sp.Add,
    "minus": _minus,
    "times": _times,
    "divide": lambda a, b: _times(a, 1 / b),
    "power": _power,
    "root": _root,
    "abs": _of_one(sp.Abs),
    "exp": _of_one(sp.exp),
    "ln": _of_one(sp.log),
    "log": _logarithm,
    "floor": _of_one(sp.floor),
    "ceiling": _of_one(sp.ceiling),
    "factorial": _factorial,
    "quotient": _quotient,
    "rem": _remainder,
    "max": _extreme(sp.Max),
    "min": _extreme(sp.Min),
    "eq": _chain(sp.Eq),
    "neq": lambda a, b: _compared(sp.Ne, a, b),
    "gt": _chain(sp.Gt),
    "lt": _chain(sp.Lt),
    "geq": _chain(sp.Ge),
    "leq": _chain(sp.Le),
    **{name: _of_one(getattr(sp, name)) for name in _TRIGONOMETRIC},
    **{"arc" + name: _of_one(getattr(sp, "a" + name)) for name in _TRIGONOMETRIC},
}

ON_TESTS: dict[str, Callable[..., sp.Basic]] = {
    "and": sp.And,
    "or": sp.Or,
    "xor": _xor,
    "not": negated,
    "implies": lambda a, b: negated(a) | b,
}
