"""Makes what an event or a reading computes agree that times within rounding are one instant.

A firing at 0.3 comes just before 3 * 0.1. There t < 3 * 0.1 must be false, and a step table must
have passed a knot at that time.
"""

import functools

import sympy as sp
from sympy.core.relational import Relational

from sdegen.model.lookups import Lookup
from sdegen.model.record import Model
from sdegen.model.symbols import slot
from sdegen.symbolic.algebra.calculus import derivative, symbols_in
from sdegen.symbolic.algebra.nodes import Opaque, Select, above, magnitude
from sdegen.symbolic.algebra.walk import rebuilt

_FINITE = 1e300


def on_the_instant(expression: sp.Expr, model: Model) -> sp.Expr:
    """Each jump in t that is within rounding of the present time counts as exactly on it."""
    time, moving = model.time, model.moving_states

    def slack(value: sp.Expr) -> sp.Expr:
        """How far time alone moves it within one instant."""
        if not moving.isdisjoint(symbols_in(value)) or (slope := derivative(value, time)) == 0:
            return sp.S.Zero
        change = magnitude(slope) * Opaque(slot("ahead") - time)
        return change if slope.is_number else Select(above(_FINITE, change), change, 0)

    @functools.cache
    def visit(node: sp.Basic) -> sp.Basic:
        if time not in symbols_in(node):
            return node
        parts = [*map(visit, node.args)]
        if isinstance(node, Relational) and (own := slack(node.lhs - node.rhs)) != 0:
            gap = Opaque(parts[0] - parts[1])
            return node.func(_zero_within(gap, own, gap), 0, evaluate=False)
        if isinstance(node, sp.Mod) and (own := slack(node.args[0])) != 0:
            past = rebuilt(node, [Opaque(parts[0] + own), parts[1]])
            return _zero_within(past, 2 * own, rebuilt(node, parts))
        if isinstance(node, sp.floor):
            parts[0] += slack(node.args[0])
        if isinstance(node, Lookup):
            for axis in filter(node.jumps_along, range(len(parts))):
                parts[axis] += slack(node.args[axis])
        return rebuilt(node, parts)

    return visit(expression)


def _zero_within(distance: sp.Expr, slack: sp.Expr, value: sp.Expr) -> sp.Expr:
    return Select(above(slack, magnitude(distance)), 0, value)
