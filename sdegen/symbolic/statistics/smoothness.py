"""How often an expression can be differentiated along a path with no loss to its mean."""

from collections.abc import Iterable

import sympy as sp
from sympy.core.relational import Relational

from sdegen.model.laws import LawFunction
from sdegen.model.lookups import Lookup
from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.nodes import Largest
from sdegen.symbolic.algebra.walk import distinct_nodes, is_singular

_KINKS = (sp.Abs, sp.Max, sp.Min, Largest, Lookup)  # even a cubic table has one where it is clamped
# They jump, or have a derivative that cannot be compiled.
_ROUGH = (Relational, sp.floor, sp.Mod, sp.atan2, sp.gamma, sp.beta, LawFunction)


def smoothness(expressions: Iterable[sp.Basic], moved: frozenset[sp.Symbol]) -> int:
    """0 if one may jump as these symbols move, 1 if one may have a kink, and else 2."""
    return min((_of_node(node, moved) for node in distinct_nodes(expressions)), default=2)


def _of_node(node: sp.Basic, moved: frozenset[sp.Symbol]) -> int:
    if moved.isdisjoint(symbols_in(node)):
        return 2
    if isinstance(node, _ROUGH):
        return 0
    if isinstance(node, Lookup) and any(
        node.jumps_along(k) and moved & symbols_in(argument) for k, argument in enumerate(node.args)
    ):
        return 0
    if is_singular(node):  # beyond a kink, its argument may rest where the slope is infinite
        return 0 if smoothness(node.args, moved) < 2 else 1
    return 1 if isinstance(node, _KINKS) else 2
