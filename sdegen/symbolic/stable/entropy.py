"""Gives x log(x) its limit of 0 at x = 0."""

import functools
from collections.abc import Mapping, Sequence

import sympy as sp

from sdegen.symbolic.algebra.nodes import Muted, Stable
from sdegen.symbolic.algebra.walk import as_written, rebuilt
from sdegen.symbolic.stable.polynomials import Intractable, Monomial, term_of


def mute_logarithms(factors: Sequence[sp.Expr]) -> Sequence[sp.Expr]:
    """The factors of a product, with each logarithm 0 where another factor outweighs it."""
    if not any(map(_holds_logarithm, factors)):
        return factors
    weights = {_shape(base): power for base, power in map(_base_and_power, factors)}
    return [_muted(factor, weights) for factor in factors]


def _is_polynomial_step(node: sp.Expr) -> bool:
    return bool(node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Number and node.exp > 0))


@functools.lru_cache(maxsize=100_000)
def _holds_logarithm(node: sp.Expr) -> bool:
    if _is_polynomial_step(node):
        return any(map(_holds_logarithm, node.args))
    return isinstance(node, sp.log)


def _muted(node: sp.Expr, weights: Mapping[Monomial | None, sp.Expr]) -> sp.Expr:
    if not _holds_logarithm(node):
        return node
    if _is_polynomial_step(node):
        return rebuilt(node, [_muted(part, weights) for part in node.args])
    vanishing = []
    for base, _ in map(_base_and_power, sp.Mul.make_args(node.args[0])):
        if (shape := _shape(base)) and weights.get(shape, sp.S.Zero).is_positive:
            vanishing.append(base)
    return Stable(as_written(node), Muted(node, sp.Mul(*vanishing))) if vanishing else node


def _base_and_power(factor: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return factor.args if factor.is_Pow and factor.exp.is_Number else (factor, sp.S.One)


def _shape(base: sp.Expr) -> Monomial | None:
    """`base` up to a constant factor, so that 1 - x and 2 x - 2 have the same shape."""
    try:
        return next(iter(term_of(as_written(base))), None)
    except Intractable:
        return None
