"""Splits the law of a reversible reaction, which is a net rate, into the rates of its two ways."""

from collections.abc import Set

import sympy as sp

from sdegen.model.networks import falling_factors
from sdegen.model.record import Side

Ways = tuple[sp.Expr, sp.Expr]  # forward, and backward


def split(law: sp.Expr, sides: Side) -> Ways | None:
    """The two rates, or None if the law is no plain difference. `sides` lists all its species."""
    counting = {factor for factor, _, _ in falling_factors(law, sides)}
    return _split(law, {species for species, _ in sides}, counting)


def _split(
    law: sp.Expr, species: Set[sp.Expr], counting: Set[sp.Expr] = frozenset()
) -> Ways | None:
    weight, rest = law.as_coeff_Mul()
    if weight < 0:
        ways = _split(rest, species, counting)
        return ways and (-weight * ways[1], -weight * ways[0])
    signed, plain = sp.sift(
        sp.Mul.make_args(law),
        lambda factor: factor not in counting and _may_change_sign(factor, species),
        binary=True,
    )
    if len(signed) != 1:
        return None if signed else (law, sp.S.Zero)
    ways = _split_factor(signed[0], species)
    return ways and (sp.Mul(*plain, ways[0]), sp.Mul(*plain, ways[1]))


def _split_factor(factor: sp.Expr, species: Set[sp.Expr]) -> Ways | None:
    if factor.is_Add:
        backward, forward = sp.sift(factor.args, _has_minus, binary=True)
        if forward and backward:
            return sp.Add(*forward), sp.Add(*(-term for term in backward))
        parts = factor.args
    elif isinstance(factor, sp.Piecewise):
        parts = [piece.expr for piece in factor.args]
    else:
        return None
    found = [ways for part in parts if (ways := _split(part, species))]
    if len(found) < len(parts):
        return None

    def joined(rates: tuple[sp.Expr, ...]) -> sp.Expr:
        if factor.is_Add:
            return sp.Add(*rates)
        return sp.Piecewise(*zip(rates, (piece.cond for piece in factor.args), strict=True))

    forward, backward = map(joined, zip(*found, strict=True))
    return forward, backward


def _has_minus(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _may_change_sign(node: sp.Expr, species: Set[sp.Expr]) -> bool:
    """As the reaction's own species vary. A factor that holds none cannot tell its ways apart."""
    if node.is_Symbol or isinstance(node, sp.exp | sp.Abs) or species.isdisjoint(node.free_symbols):
        return False
    if node.is_Pow:
        return not node.exp.is_even and _may_change_sign(node.base, species)
    if isinstance(node, sp.Piecewise):
        parts = [piece.expr for piece in node.args]
    elif isinstance(node, sp.Add | sp.Mul | sp.Min | sp.Max | sp.floor | sp.ceiling | sp.tanh):
        parts = node.args
    else:
        return True
    signs = [_has_minus(part) or _may_change_sign(part, species) for part in parts]
    return all(signs) if isinstance(node, sp.Max) else any(signs)
