"""SymPy's sums and products with Floats, without its slow study of each number."""

import functools
import math
from collections.abc import Sequence

import sympy as sp

_CANONICAL = functools.cmp_to_key(sp.Basic.compare)


def scaled(number: sp.Expr, value: sp.Expr) -> sp.Expr:
    """number * value. SymPy takes a quarter of a millisecond to find that a Float is not 0."""
    first, *others = sp.Mul.make_args(value)
    if first.is_Float and number.is_Float and others:
        return scaled(number * first, sp.Mul(*others))
    if (
        first.is_number
        or value.is_Add
        or not (number.is_Float and 0 < abs(float(number)) < math.inf)
    ):
        return number * value
    return sp.Mul(number, first, *others, evaluate=False)


def added(terms: Sequence[sp.Expr]) -> sp.Expr:
    """Add(*terms), as quickly where they need only be put in order."""
    numbers, others = sp.sift(terms, lambda term: term.is_Number, binary=True)
    distinct = {term.as_coeff_Mul()[1] for term in others}
    plain = len(numbers) < 2 and all(own.is_finite and not own.is_zero for own in numbers)
    if not plain or len(distinct) < len(others) or any(own.is_Add for own in distinct):
        return sp.Add(*terms)
    return sp.Add(*numbers, *sorted(others, key=_CANONICAL), evaluate=False)
