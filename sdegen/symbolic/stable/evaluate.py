"""Evaluates a stabilised expression at one point, taking only the branches that apply."""

import functools
from collections.abc import Mapping

import sympy as sp

from sdegen.symbolic.algebra.nodes import Branch, Clip, Frozen, Horner, Muted, Norm, Opaque, Stable
from sdegen.symbolic.algebra.walk import Change


def evaluated(node: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """`node` with numbers for its symbols. Like `xreplace`, it may raise TypeError at a NaN."""

    @functools.cache
    def value(part: sp.Basic) -> sp.Basic:
        return _from_parts(part, value) if part.args else values.get(part, part)

    return value(node)


def _from_parts(node: sp.Basic, value: Change) -> sp.Basic:
    if isinstance(node, Stable | Opaque):
        return value(node.args[-1])
    if isinstance(node, Branch):
        return value(node.args[1 if _holds(node.args[0], value) else 2])
    parts = [*map(value, node.args)]
    if isinstance(node, Horner):
        return sp.Add(parts[1], *(number * parts[0] ** k for k, number in enumerate(parts[2:], 1)))
    if isinstance(node, Muted):
        return sp.S.Zero if parts[1].is_zero else parts[0]
    if isinstance(node, Clip):
        return sorted(parts)[1]
    if isinstance(node, Frozen | Norm):
        return max(parts) if isinstance(node, Frozen) else abs(*parts)
    return node.func(*parts)


def _holds(comparison: sp.Basic, value: Change) -> bool:
    try:
        if isinstance(comparison, sp.Gt) and comparison.rhs == 0:  # SymPy's way is far slower
            return float(value(comparison.lhs)) > 0
        return value(comparison) is sp.true
    except TypeError:  # SymPy does not compare a NaN
        return False
