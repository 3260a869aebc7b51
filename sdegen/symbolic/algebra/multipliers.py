"""Finds the parameters that switch a root off, as k does in k sqrt(x).

At k = 0 that means what it would if 0 had been typed for k, even where x is negative.
"""

import functools
from collections.abc import Sequence, Set
from typing import NamedTuple

import sympy as sp

from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.nodes import Stable
from sdegen.symbolic.algebra.walk import is_singular


class Multipliers(NamedTuple):
    """For the roots and logarithms of these states."""

    states: Set[sp.Symbol] = frozenset()
    parameters: Set[sp.Symbol] = frozenset()

    def __call__(self, factors: Sequence[sp.Expr]) -> list[sp.Expr]:
        """The constant factors at whose 0 the product is 0, even outside a root's domain."""
        if not self.states or all(self.states.isdisjoint(_rooted(part)) for part in factors):
            return []
        constant = [f for f in factors if symbols_in(f) and symbols_in(f) <= self.parameters]
        # k sqrt(x / k**2) does not go to 0 with k.
        divisors = [d for part in factors for d in _divisors(part) if d <= self.parameters]
        return [f for f in constant if all(symbols_in(f).isdisjoint(d) for d in divisors)]


def _parts(node: sp.Basic) -> list[sp.Basic]:
    return [part for part in node.args[: 1 if isinstance(node, Stable) else None] if part.args]


@functools.lru_cache(maxsize=200_000)
def _rooted(node: sp.Basic) -> frozenset[sp.Symbol]:
    """The symbols under its singular functions."""
    own = symbols_in(node.args[0]) if is_singular(node) else frozenset()
    return own.union(*map(_rooted, _parts(node)))


@functools.lru_cache(maxsize=200_000)
def _divisors(node: sp.Basic) -> frozenset[frozenset[sp.Symbol]]:
    """The symbols of each."""
    divides = node.is_Pow and node.exp.is_Number and node.exp.is_negative
    return frozenset([symbols_in(node.base)] if divides else ()).union(
        *map(_divisors, _parts(node))
    )
