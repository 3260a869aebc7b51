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
    """A product with a gate stays whole, as the gate must also switch off a NaN beside it."""
    factors = sp.Mul.make_args(term)
    number, factors = (factors[0], factors[1:]) if factors[0].is_Number else (1, factors)
    if any(map(is_gate, factors)):
        return Term(float(number), (), factors)
    constants = tuple(own for own in factors if moving.isdisjoint(symbols_in(own)))
    return Term(float(number), constants, tuple(own for own in factors if own not in constants))


@functools.lru_cache(maxsize=100_000)
def product(factors: Factors, number: float = 1.0) -> sp.Expr:
    """The inverse of `split`."""
    if number == 1:
        return sp.Mul(*factors)
    weight = sp.Integer(number) if abs(number) < 2**31 and number % 1 == 0 else sp.Float(number)
    return scaled(weight, sp.Mul(*factors)) if factors else weight


def common(products: Sequence[Factors]) -> Factors:
    """The factors that all have."""
    return tuple(
        own for own in dict.fromkeys(products[0]) if all(own in other for other in products)
    )


def without(factors: Factors, taken: Factors) -> Factors:
    """The others. An unevaluated product may have a factor twice, and then keeps one."""
    others = list(factors)
    for own in filter(factors.__contains__, taken):
        others.remove(own)
    return tuple(others)


def alike(a: float, b: float) -> bool:
    """Whether they differ by rounding alone."""
    return abs(a - b) <= ROUNDING * abs(a)
