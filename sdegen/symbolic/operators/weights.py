"""Splits terms into constant weights and what moves, and finds weights that are proportional."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from sdegen.model.arithmetic import scaled
from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.nodes import is_gate

ROUNDING = 16 * 2.0**-52  # two weights this close are one, reached by different arithmetic
Factors = tuple[sp.Expr, ...]


class Term(NamedTuple):
    """A product, in three parts."""

    number: float
    constants: Factors
    moving: Factors


def split(term: sp.Expr, moving: frozenset[sp.Symbol]) -> Term:
    """Split a product. One with a gate stays whole, as the gate must also switch off a NaN."""
    factors = sp.Mul.make_args(term)
    number, factors = (factors[0], factors[1:]) if factors[0].is_Number else (1, factors)
    if any(map(is_gate, factors)):
        return Term(float(number), (), factors)
    constants = tuple(factor for factor in factors if moving.isdisjoint(symbols_in(factor)))
    return Term(
        float(number), constants, tuple(factor for factor in factors if factor not in constants)
    )


@functools.lru_cache(maxsize=100_000)
def product(factors: Factors, number: float = 1.0) -> sp.Expr:
    """The inverse of `split`."""
    if number == 1:
        return sp.Mul(*factors)
    weight = sp.Integer(number) if abs(number) < 2**31 and number % 1 == 0 else sp.Float(number)
    return scaled(weight, sp.Mul(*factors)) if factors else weight


def common(products: Sequence[Factors]) -> Factors:
    """The factors that all of these products have."""
    return tuple(
        factor
        for factor in dict.fromkeys(products[0])
        if all(factor in other for other in products)
    )


def without(factors: Factors, taken: Factors) -> Factors:
    """`factors` less `taken`. A factor that occurs twice loses one occurrence."""
    others = list(factors)
    for factor in filter(factors.__contains__, taken):
        others.remove(factor)
    return tuple(others)


def alike(a: float, b: float) -> bool:
    """Whether two numbers differ by rounding alone."""
    return abs(a - b) <= ROUNDING * abs(a)
