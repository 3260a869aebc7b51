"""Where a smooth function changes its character, which its derivatives elsewhere do not show."""

from typing import NamedTuple

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.nodes import magnitude

PERIODIC = (sp.sin, sp.cos)
# Each has its bend where its argument is about 1 in size, and is featureless beyond.
_BENT_NEAR_ZERO = (sp.exp, expm1, sp.tanh, sp.sinh, sp.cosh, sp.erf, sp.erfc, sp.atan, sp.asinh)


class Feature(NamedTuple):
    """A function looks much the same while its argument moves by less than `reach`."""

    argument: sp.Expr
    reach: sp.Expr


def bent_near_zero(argument: sp.Expr) -> Feature:
    """The feature of a function such as tanh."""
    return Feature(argument, magnitude(argument) + 1)


def feature_of(node: sp.Basic, moving: frozenset[sp.Symbol]) -> Feature | None:
    """The feature of `node`. None for a sum, a product, a whole power, a switch or a constant."""
    if not moving & symbols_in(node):
        return None
    if isinstance(node, PERIODIC):
        return Feature(node.args[0], sp.S.One)
    if isinstance(node, _BENT_NEAR_ZERO):
        return bent_near_zero(node.args[0])
    if node.is_Pow and moving & symbols_in(node.exp):
        return bent_near_zero(node.exp * sp.log(node.base))
    if isinstance(node, sp.log | log1p) or (
        node.is_Pow and not (node.exp.is_Integer and node.exp > 0)
    ):
        base = node.args[0] + int(isinstance(node, log1p))
        return Feature(base, magnitude(base))
    return None
