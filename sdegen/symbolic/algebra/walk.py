"""Looks through an expression for the parts that need care."""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias, TypeVar

import sympy as sp
from sympy.core.relational import Relational

from sdegen.model.sharing import extreme, nodes_of, with_arguments
from sdegen.symbolic.algebra.nodes import Stable

Key = TypeVar("Key")
Change: TypeAlias = Callable[[sp.Expr], sp.Expr]
_KEPT_AS_WRITTEN = (sp.Abs, sp.floor, sp.Mod, Relational)


def is_singular(node: sp.Basic) -> bool:
    """Whether `node` can be finite at a point where its derivative is not."""
    if node.is_Pow:
        return not node.exp.is_Integer and not node.base.is_number
    return isinstance(node, sp.log | sp.asin | sp.acos | sp.acosh | sp.atan2)


def distinct_nodes(expressions: Iterable[sp.Basic]) -> Iterator[sp.Basic]:
    """Each subexpression once, in a fixed order. In a `Stable` it enters only the written form."""
    return nodes_of(expressions, lambda node: node.args[: 1 if isinstance(node, Stable) else None])


@functools.lru_cache(maxsize=200_000)
def as_written(expression: sp.Basic) -> sp.Basic:
    """`expression` with each `Stable` replaced by what was written."""
    if isinstance(expression, Stable):
        return as_written(expression.written)
    return rebuilt(expression, [as_written(argument) for argument in expression.args])


def replaced(node: sp.Basic, values: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """Like `substituted` in model/sharing.py, but it never decides a comparison, `Abs` or `Max`."""

    @functools.cache
    def visit(part: sp.Basic) -> sp.Basic:
        return values[part] if part in values else rebuilt(part, [*map(visit, part.args)])

    return visit(node)


def rebuilt(node: sp.Basic, arguments: Sequence[sp.Basic]) -> sp.Basic:
    """`node` with other arguments, without SymPy's slow attempts to decide a switch."""
    if tuple(arguments) == node.args:
        return node
    if isinstance(node, sp.Max | sp.Min):
        return extreme(node.func, arguments)
    if isinstance(node, _KEPT_AS_WRITTEN):
        return node.func(*arguments, evaluate=False)
    return with_arguments(node, arguments)


def reached(sources: Iterable[Key], readers: Mapping[Key, Iterable[Key]]) -> set[Key]:
    """All that can be reached from `sources` by following `readers`, with the sources."""
    seen = set(sources)
    pending = list(seen)
    while pending:
        new = set(readers.get(pending.pop(), ())) - seen
        seen |= new
        pending += new
    return seen
