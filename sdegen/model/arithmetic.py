"""Builds sums and products that hold Floats, faster than SymPy's constructors do."""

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
    """Add(*terms). It skips SymPy's slow collecting of terms if no two of them can combine."""
    numbers, others = sp.sift(terms, lambda term: term.is_Number, binary=True)
    distinct = {term.as_coeff_Mul()[1] for term in others}
    plain = len(numbers) < 2 and all(number.is_finite and not number.is_zero for number in numbers)
    if not plain or len(distinct) < len(others) or any(term.is_Add for term in distinct):
        return sp.Add(*terms)
    return sp.Add(*numbers, *sorted(others, key=_CANONICAL), evaluate=False)
