"""Evaluates a stabilised expression at one point, taking only the branches that apply."""

from collections.abc import Mapping

import sympy as sp

from sdegen.symbolic.nodes import Branch, Clip, Frozen, Horner, Muted, Norm, Opaque, Stable


def value_at(node: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """`node` with numbers for its symbols. Like `xreplace`, it may raise TypeError at a NaN."""
    if not node.args:
        return values.get(node, node)
    if isinstance(node, Stable | Opaque):
        return value_at(node.args[-1], values)
    if isinstance(node, Branch):
        return value_at(node.args[1 if _holds(node.args[0], values) else 2], values)
    parts = [value_at(argument, values) for argument in node.args]
    if isinstance(node, Horner):
        return sp.Add(parts[1], *(number * parts[0] ** k for k, number in enumerate(parts[2:], 1)))
    if isinstance(node, Muted):
        return sp.S.Zero if parts[1].is_zero else parts[0]
    if isinstance(node, Clip):
        return sorted(parts)[1]
    if isinstance(node, Frozen | Norm):
        return max(parts) if isinstance(node, Frozen) else abs(*parts)
    return node.func(*parts)


def _holds(comparison: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
    try:
        return value_at(comparison, values) is sp.true
    except TypeError:  # SymPy does not compare a NaN
        return False
