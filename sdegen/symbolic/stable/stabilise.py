"""Wraps the smallest parts of an expression that need it in `Stable` nodes."""

import sympy as sp
from sympy.codegen.cfunctions import log1p

from sdegen.symbolic.algebra.walk import rebuilt
from sdegen.symbolic.stable.entropy import mute_logarithms
from sdegen.symbolic.stable.gammas import join_gammas, logarithm_of_gamma
from sdegen.symbolic.stable.overflow import Overflow
from sdegen.symbolic.stable.removable import cancel_in_power, cancel_in_product, cancel_in_sum


class Stabiliser:
    """Treats expressions in the core functions. One that needs nothing comes back as it is."""

    def __init__(self, moving: frozenset[sp.Symbol]) -> None:
        """`moving` holds the symbols by which derivatives will be taken."""
        self._moving, self._overflow = moving, Overflow(moving, self)
        self._done: dict[sp.Basic, sp.Basic] = {}

    def __call__(self, node: sp.Basic) -> sp.Basic:
        if not node.args:
            return node
        if node not in self._done:
            self._done[node] = self._treat(node)
        return self._done[node]

    def _treat(self, node: sp.Basic) -> sp.Basic:
        if node.is_Mul:
            ratios, left = self._overflow.keep_in_range(node.args)
            factors = cancel_in_product([*ratios, *map(self, left)], self)
            return rebuilt(node, join_gammas(mute_logarithms(factors), self._moving))
        if logarithm := logarithm_of_gamma(node):
            return logarithm
        if node.func in (sp.log, log1p) and (logarithm := self._overflow.logarithm(node)):
            return logarithm
        arguments = [self(argument) for argument in node.args]
        if node.is_Add:
            return rebuilt(node, cancel_in_sum(arguments, self))
        if node.is_Pow:
            ratios, _ = self._overflow.keep_in_range([node])
            return cancel_in_power(ratios[0] if ratios else rebuilt(node, arguments), self)
        return rebuilt(node, arguments)
