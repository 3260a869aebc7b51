"""Makes events and readings treat times that differ only by rounding as one instant.

An event at 0.3 fires just before 3 * 0.1. Even so it must see t < 3 * 0.1 as false, and a step
table as past a knot at that time.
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
    """`expression`, with each switch in t that is within rounding of now treated as at now."""
    time, moving = model.time, model.moving_states

    def slack(value: sp.Expr) -> sp.Expr:
        """How far `value` moves with time alone within one instant."""
        if not moving.isdisjoint(symbols_in(value)) or (slope := derivative(value, time)) == 0:
            return sp.S.Zero
        change = magnitude(slope) * Opaque(slot("ahead") - time)
        return change if slope.is_number else Select(above(_FINITE, change), change, 0)

    @functools.cache
    def visit(node: sp.Basic) -> sp.Basic:
        if time not in symbols_in(node):
            return node
        parts = [*map(visit, node.args)]
        if isinstance(node, Relational) and (rounding := slack(node.lhs - node.rhs)) != 0:
            gap = Opaque(parts[0] - parts[1])
            return node.func(_zero_within(gap, rounding, gap), 0, evaluate=False)
        if isinstance(node, sp.Mod) and (rounding := slack(node.args[0])) != 0:
            past = rebuilt(node, [Opaque(parts[0] + rounding), parts[1]])
            return _zero_within(past, 2 * rounding, rebuilt(node, parts))
        if isinstance(node, sp.floor):
            parts[0] += slack(node.args[0])
        if isinstance(node, Lookup):
            for axis in filter(node.jumps_along, range(len(parts))):
                parts[axis] += slack(node.args[axis])
        return rebuilt(node, parts)

    return visit(expression)


def _zero_within(distance: sp.Expr, slack: sp.Expr, value: sp.Expr) -> sp.Expr:
    return Select(above(slack, magnitude(distance)), 0, value)
