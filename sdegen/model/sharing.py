"""Follows an expression as a graph. SymPy follows its tree, which can be exponentially larger."""

import functools
import hashlib
import weakref
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import sympy as sp

from sdegen.model.arithmetic import added, scaled

_MANY_TERMS = 10
_LIVE: weakref.WeakValueDictionary[int, "Sealed"] = weakref.WeakValueDictionary()


class Sealed(sp.Expr):
    """A node into which SymPy's comparisons and assumptions do not look. Equal ones are one object.

    Its `args` are in the open, so a walk that knows nothing of it may be slow, but misses nothing.
    """

    is_commutative = True
    is_number = False
    __hash__, __eq__ = object.__hash__, object.__eq__

    def __new__(cls, *arguments: sp.Expr) -> Any:
        # SymPy hashes a Float slowly, and anew each time.
        key = hash(tuple(part._mpf_ if part.is_Float else part for part in arguments))
        while (own := _LIVE.get(key)) is not None:
            if type(own) is cls and own.args == arguments:
                return own
            key += 1
        own = _LIVE[key] = super().__new__(cls, *arguments)
        return own

    @property
    def free_symbols(self) -> set[sp.Basic]:
        """As SymPy's."""
        return {*self._symbols}

    @functools.cached_property
    def _symbols(self) -> frozenset[sp.Basic]:
        return frozenset().union(*(own.free_symbols for own in self.args))

    def sort_key(self, order: Any = None) -> tuple[Any, ...]:
        """The same in every process, as the order of terms reaches the source."""
        return self.class_key(), (1, (digest_of(self),)), sp.S.One.sort_key(), sp.S.One

    def _xreplace(self, rule: Mapping[sp.Basic, sp.Basic]) -> tuple[sp.Basic, bool]:
        changed = substituted(self, rule)
        return changed, changed is not self


class Shared(Sealed):
    """Its argument, which is a part of a deep expression."""

    def __new__(cls, value: sp.Expr) -> Any:
        if value.is_Atom or isinstance(value, Sealed):
            return value
        return value.evalf(40) if value.is_number else super().__new__(cls, value)

    def _eval_evalf(self, precision: int) -> sp.Expr | None:
        return self.args[0]._eval_evalf(precision)

    def _sympystr(self, printer: Any) -> str:
        return "(...)"

    def _latex(self, printer: Any) -> str:
        return r"\left(\dots\right)"


def nodes_of(
    expressions: Iterable[sp.Basic],
    parts: Callable[[sp.Basic], Sequence[sp.Basic]] = lambda node: node.args,
) -> Iterator[sp.Basic]:
    """Each subexpression once, but for a Float, from the top and in a fixed order."""
    pending, seen = list(expressions)[::-1], set()
    while pending:
        node = pending.pop()
        if node.is_Float:
            yield node
        elif node not in seen:
            seen.add(node)
            pending += parts(node)[::-1]
            yield node


def found_in(expression: sp.Basic, kind: Any) -> list[Any]:
    """As SymPy's `atoms`."""
    return [node for node in nodes_of([expression]) if isinstance(node, kind)]


def substituted(expression: sp.Basic, rule: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """As SymPy's `xreplace`, which may decide a comparison, an `Abs` or a `Max`."""

    @functools.cache
    def visit(node: sp.Basic) -> sp.Basic:
        return rule[node] if node in rule else with_arguments(node, [*map(visit, node.args)])

    return visit(expression) if rule else expression


def rewritten(
    expression: sp.Basic, applies: Callable[[Any], Any], change: Callable[[Any], sp.Basic]
) -> sp.Basic:
    """As SymPy's `replace`: from the bottom up."""

    @functools.cache
    def visit(node: sp.Basic) -> sp.Basic:
        node = with_arguments(node, [*map(visit, node.args)])
        return change(node) if applies(node) else node

    return visit(expression) if any(map(applies, nodes_of([expression]))) else expression


def with_arguments(node: sp.Basic, arguments: Sequence[sp.Basic]) -> sp.Basic:
    """`node` with these. A function of a large part is not evaluated, lest SymPy walk it."""
    if tuple(arguments) == node.args:
        return node
    if node.is_Mul and arguments[0].is_Float:
        return scaled(arguments[0], sp.Mul(*arguments[1:]))
    if node.is_Add and len(arguments) >= _MANY_TERMS:
        return added(arguments)
    if isinstance(node, sp.Max | sp.Min) and any(map(is_large, arguments)):
        return extreme(node.func, arguments)
    if isinstance(node, sp.And | sp.Or):
        return joined(node.func, arguments)
    if isinstance(node, sp.Function | sp.Rel) and any(map(is_large, arguments)):
        return node.func(*arguments, evaluate=False)
    return node.func(*arguments)


def extreme(function: type, arguments: Sequence[sp.Expr]) -> sp.Expr:
    """Max or Min, unevaluated. Even so SymPy would count the nodes of each tree, to order them."""
    distinct = dict.fromkeys(arguments)
    if len(distinct) < 2 or not any(map(is_large, distinct)):
        return function(*distinct, evaluate=False)
    return _as_listed(function, distinct)


def joined(function: type, conditions: Iterable[sp.Basic]) -> sp.Basic:
    """And or Or. SymPy would count the nodes of their trees too."""
    parts = [*dict.fromkeys(conditions)]
    if not any(map(holds_sealed, parts)):
        return function(*parts)
    neutral, decisive = (sp.true, sp.false) if function is sp.And else (sp.false, sp.true)
    parts = [own for part in parts for own in (part.args if part.func is function else [part])]
    parts = [decisive] if decisive in parts else [part for part in parts if part is not neutral]
    return parts[0] if len(parts) == 1 else _as_listed(function, parts)


def _as_listed(function: type, arguments: Collection[sp.Basic]) -> sp.Basic:
    node = sp.Basic.__new__(function, *arguments)
    node._argset = frozenset(arguments)
    return node


@functools.lru_cache(maxsize=200_000)
def holds_sealed(node: sp.Basic) -> bool:
    """Whether a part of it, or itself, is `Sealed`."""
    return isinstance(node, Sealed) or any(map(holds_sealed, node.args))


@functools.lru_cache(maxsize=200_000)
def is_large(node: sp.Basic) -> bool:
    """Whether it holds a long sum or a sealed part, so that SymPy would be slow to study it."""
    long = node.is_Add and len(node.args) >= _MANY_TERMS
    return long or isinstance(node, Sealed) or any(is_large(own) for own in node.args if own.args)


@functools.lru_cache(maxsize=200_000)
def digest_of(node: sp.Basic) -> str:
    """It does not depend on the order of terms, nor on which parts are `Shared`."""
    if any(map(holds_sealed, operands := getattr(node, "operands", ()))):
        return digest([node.function, *map(digest_of, operands)])  # its name leaves that part out
    if not node.args:
        return repr(float(node)) if node.is_Number else getattr(node, "name", None) or str(node)
    parts = [*map(digest_of, node.args)]
    if isinstance(node, Shared):
        return parts[0]
    unordered = isinstance(node, sp.Add | sp.Mul | sp.And | sp.Or | sp.Max | sp.Min)
    return digest([type(node).__name__, *(sorted(parts) if unordered else parts)])


def digest(parts: list[str]) -> str:
    """A short hash."""
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]
