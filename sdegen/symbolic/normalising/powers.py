"""Joins x and a negative power of a multiple of it, whose product would be 0 times infinity at 0.

A local volatility is often written so: σ (S / S₀)**(β - 1) S.
"""

import sympy as sp

from sdegen.model.sharing import rewritten
from sdegen.symbolic.algebra.calculus import constant_and_rest, symbols_in
from sdegen.symbolic.normalising.signs import is_nonzero
from sdegen.symbolic.normalising.start import DefaultStart


def join_powers(entry: sp.Expr, states: frozenset[sp.Symbol], at_start: DefaultStart) -> sp.Expr:
    """`entry` with each x (c x)**p as (c x)**(p + 1) / c, unless p is whole or above 0."""

    def is_needed(scale: sp.Expr, exponent: sp.Expr) -> bool:
        if symbols_in(exponent) and is_nonzero(scale) == 1:
            return True
        # Dividing by a c of 0 would spoil a positive power, so here the defaults must choose.
        return at_start(exponent) <= 0 < at_start(scale)

    def is_fractional(node: sp.Basic) -> bool:
        return bool(node.is_Pow and not node.exp.is_Integer and symbols_in(node.base) & states)

    def joined(product: sp.Expr) -> sp.Expr:
        for power in filter(is_fractional, product.args):
            scale, state = constant_and_rest(power.base, states)
            factors = [factor for factor in product.args if factor != power]
            if state in states and state in factors and is_needed(scale, power.exp):
                factors.remove(state)
                return sp.Mul(*factors, power.base ** (power.exp + 1), 1 / scale)
        return product

    return rewritten(entry, lambda node: node.is_Mul and any(map(is_fractional, node.args)), joined)
