"""Looks through an expression for the parts that need care."""

from collections.abc import Iterable, Iterator

import sympy as sp


def is_singular(node: sp.Basic) -> bool:
    """Whether `node` can be finite at a point where its derivative is not."""
    if node.is_Pow:
        return not node.exp.is_Integer and not node.base.is_number
    return isinstance(node, sp.log | sp.asin | sp.acos | sp.acosh | sp.atan2)


def distinct_nodes(expressions: Iterable[sp.Basic]) -> Iterator[sp.Basic]:
    """Each subexpression once, in a fixed order."""
    pending, seen = list(expressions)[::-1], set()
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            pending += node.args[::-1]
            yield node
