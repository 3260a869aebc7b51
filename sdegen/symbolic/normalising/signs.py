"""Signs and conditions of the parameters, as formulas that each call works out for itself.

A sign is 1 or -1, and a flag is 1 or 0. Each is a plain number where no parameter can change it.
"""

from collections.abc import Iterable

import sympy as sp

from sdegen.symbolic.algebra.nodes import Branch, above, magnitude


def if_positive(value: sp.Expr, then: sp.Expr | int, otherwise: sp.Expr | int) -> sp.Expr:
    """The choice. A value that is not real is not positive."""
    if value.is_number:
        return sp.S(then if value.is_extended_positive else otherwise)
    return Branch(above(value, 0), then, otherwise)


def sign_of(value: sp.Expr) -> sp.Expr:
    """-1 where `value` is negative, and otherwise 1."""
    if value.is_Mul:
        return sp.Mul(*map(sign_of, value.args))
    if value.is_Pow and value.exp.is_odd:
        return sign_of(value.base)
    if isinstance(value, sp.exp) or (value.is_Pow and _has_no_sign(value.exp)):
        return sp.S.One
    return if_positive(-value, -1, 1)


def _has_no_sign(exponent: sp.Expr) -> bool:
    return bool(exponent.is_even or (exponent.is_Number and not float(exponent).is_integer()))


def is_nonzero(value: sp.Expr) -> sp.Expr:
    """The flag for it. A divisor is taken to be finite."""
    if value.is_Mul:
        return sp.Mul(*map(is_nonzero, value.args))
    if isinstance(value, sp.exp) or (value.is_Pow and value.exp.is_negative):
        return sp.S.One
    return if_positive(abs(value) if value.is_number else magnitude(value), 1, 0)


def is_positive(value: sp.Expr) -> sp.Expr:
    """The flag for it."""
    return if_positive(value, 1, 0)


def any_of(flags: Iterable[sp.Expr | int]) -> sp.Expr:
    """The flag that one of these is set."""
    distinct = [flag for flag in dict.fromkeys(flags) if flag != 0]
    if 1 in distinct:
        return sp.S.One
    return sp.S(distinct[0]) if len(distinct) == 1 else is_positive(sp.Add(*distinct))
