"""Sparse differentiation, whose cost follows the graph of an expression."""

import functools
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence, Set

import sympy as sp

from sdegen.model.lookups import Lookup, Smeared
from sdegen.model.sharing import Sealed, Shared, extreme
from sdegen.symbolic.algebra.nodes import (
    Branch,
    Clip,
    Dot,
    Frozen,
    Largest,
    Muted,
    Opaque,
    Select,
    Stable,
    above,
    dot,
)
from sdegen.symbolic.algebra.walk import rebuilt

_MANY_ARGUMENTS = 8

_Slope = Callable[[sp.Expr], sp.Expr]
_Uses = Callable[[sp.Basic], bool]


@functools.lru_cache(maxsize=200_000)
def symbols_in(node: sp.Basic) -> frozenset[sp.Symbol]:
    """`node.free_symbols`, computed once for each shared subexpression."""
    if isinstance(node, sp.Symbol):
        return frozenset([node])
    parts = [symbols_in(part) for part in node.args if not part.is_Number]
    # Most nodes of a dense model use all states, and must not each have a set of its own.
    largest = max(parts, key=len, default=frozenset())
    others = [part for part in parts if part is not largest and not part <= largest]
    return largest.union(*others) if others else largest


def is_polynomial(node: sp.Expr, variable: sp.Symbol) -> bool:
    """As SymPy's, which would walk the tree of a sealed part."""
    if node == variable or variable not in symbols_in(node):
        return True
    if node.is_Pow:
        return bool(node.exp.is_Integer and node.exp >= 0) and is_polynomial(node.base, variable)
    return (node.is_Add or node.is_Mul) and all(is_polynomial(own, variable) for own in node.args)


@functools.lru_cache(maxsize=200_000)
def holds_exp(node: sp.Basic) -> bool:
    """As `node.has(exp)`."""
    return isinstance(node, sp.exp) or any(holds_exp(part) for part in node.args if part.args)


def constant_and_rest(product: sp.Expr, moving: Set[sp.Symbol]) -> tuple[sp.Expr, sp.Expr]:
    """The factors that use none of these symbols, and the others."""
    factors = sp.Mul.make_args(product)
    still, rest = sp.sift(factors, lambda own: moving.isdisjoint(symbols_in(own)), binary=True)
    return sp.Mul(*still), sp.Mul(*rest)


@functools.lru_cache(maxsize=200_000)
def leaves_in(node: sp.Basic) -> Collection[sp.Expr]:
    """Its symbols and its sealed parts, but not what those hold, in a fixed order."""
    if isinstance(node, sp.Symbol | Sealed):
        return {node: None}
    return dict.fromkeys(leaf for part in node.args for leaf in leaves_in(part))


@functools.lru_cache(maxsize=200_000)
def derivative(node: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The derivative away from kinks and jumps: branch by branch, so never a DiracDelta."""
    if variable not in symbols_in(node):
        return sp.S.Zero
    if node == variable:
        return sp.S.One
    if isinstance(node, Shared):
        return Shared(derivative(node.args[0], variable))
    if isinstance(node, Dot):
        places = _places(node)[variable]
        return dot((node.args[at ^ 1], derivative(node.args[at], variable)) for at in places)
    if node.is_Add and len(node.args) >= _MANY_ARGUMENTS:
        return sp.Add(*(derivative(node.args[at], variable) for at in _places(node)[variable]))
    return _by_rules(
        node, lambda part: derivative(part, variable), lambda part: variable in symbols_in(part)
    )


def is_linear(node: sp.Expr, variable: sp.Symbol) -> bool:
    """Whether its slope is the same everywhere, away from kinks and jumps."""
    return variable not in symbols_in(derivative(node, variable))


@functools.lru_cache(maxsize=200_000)
def partial(node: sp.Expr, leaf: sp.Expr) -> sp.Expr:
    """The derivative by one of `leaves_in(node)`, with the others held still."""
    if leaf not in leaves_in(node):
        return sp.S.Zero
    if node == leaf:
        return sp.S.One
    return _by_rules(node, lambda part: partial(part, leaf), lambda part: leaf in leaves_in(part))


@functools.lru_cache(maxsize=2_000)
def _places(node: sp.Expr) -> dict[sp.Symbol, list[int]]:
    """By symbol: the arguments that use it."""
    places = defaultdict(list)
    for at, argument in enumerate(node.args):
        for symbol in symbols_in(argument):
            places[symbol].append(at)
    return places


def _by_rules(node: sp.Expr, slope_of: _Slope, uses: _Uses) -> sp.Expr:
    """The derivative of `node`, from those of its parts."""
    if isinstance(node, sp.floor | Frozen):
        return sp.S.Zero
    if isinstance(node, Select | Branch):
        condition, a, b = node.args
        return node.func(condition, slope_of(a), slope_of(b))
    if isinstance(node, Stable):
        return Stable(slope_of(node.written), slope_of(node.formula))
    if isinstance(node, Opaque) and isinstance(node.args[0], sp.exp):
        return node * slope_of(node.args[0].exp)  # so its square is not another call
    if isinstance(node, Opaque | Muted):
        return slope_of(node.args[0])
    if isinstance(node, Largest):
        return slope_of(extreme(sp.Max, [*node.args, sp.S.Zero]))
    if isinstance(node, Clip):
        value, lower, upper = node.args
        slope = slope_of(value)
        for end, beyond in (lower, above(lower, value)), (upper, above(value, upper)):
            slope = slope if end.is_infinite else Select(beyond, slope_of(end), slope)
        return slope
    if isinstance(node, sp.Max | sp.Min):
        first, rest = _rivals(node)
        wins = (sp.Gt if isinstance(node, sp.Max) else sp.Lt)(first, rest, evaluate=False)
        return Select(wins, slope_of(first), slope_of(rest))
    is_log = isinstance(node, sp.log)
    if is_log or (node.is_Pow and node.exp.is_Number and node.exp < 0):
        growth = _relative_growth(node.args[0], slope_of, uses)
        if growth is not None:
            return growth if is_log else node.exp * node * growth
    slopes = [slope_of(argument) for argument in node.args]
    if node.is_Add:
        return sp.Add(*slopes)
    return sp.Add(
        *(_by_argument(node, at) * slope for at, slope in enumerate(slopes) if slope != 0)
    )


@functools.lru_cache(maxsize=10_000)
def _rivals(node: sp.Expr) -> Sequence[sp.Expr]:
    """Two extremes that it is the extreme of. Halves keep the derivatives of a long one short."""
    at = len(node.args) // 2 if len(node.args) >= _MANY_ARGUMENTS else 1
    return [extreme(node.func, own) for own in (node.args[:at], node.args[at:])]


def _relative_growth(base: sp.Expr, slope_of: _Slope, uses: _Uses) -> sp.Expr | None:
    """base' / base for cosh(u) and c + k exp(u), in a form that stays finite when they overflow.

    By the chain rule alone, the tail of a steep sigmoid has the slope ∞/∞.
    """
    if isinstance(base, sp.cosh):
        return sp.tanh(base.args[0]) * slope_of(base.args[0])
    if not base.is_Add:
        return None
    growing, others = sp.sift(base.args, holds_exp, binary=True)
    if len(growing) != 1:
        return None
    powers, factors = sp.sift(
        sp.Mul.make_args(growing[0]), lambda factor: isinstance(factor, sp.exp), binary=True
    )
    if not powers or any(map(uses, factors + others)):
        return None
    rate = sp.Add(*(slope_of(power.exp) for power in powers))
    return rate * (1 - sp.Add(*others) / base)


def _by_argument(node: sp.Expr, at: int) -> sp.Expr:
    """The derivative of `node` by its argument number `at`."""
    if node.is_Mul:
        return sp.Mul(*node.args[:at], *node.args[at + 1 :])
    if node.is_Pow:
        if at == 1:
            return node * sp.log(node.base)
        if node.exp.is_Number:
            return node.exp * node.base ** (node.exp - 1)
        return node.exp * node / node.base  # shares the one costly power
    if isinstance(node, sp.Abs):
        return Select(sp.Lt(node.args[0], 0, evaluate=False), -1, 1)
    if isinstance(node, sp.Mod):
        return -sp.floor(node.args[0] / node.args[1], evaluate=False) if at else sp.S.One
    return node.fdiff(at + 1)


@functools.lru_cache(maxsize=200_000)
def smeared(node: sp.Basic, within_sealed: bool = True) -> sp.Basic:
    """With `Smeared` for each slope of a linear table."""
    if isinstance(node, Lookup) and node.table.degree == 1 and any(node.numbers):
        return Smeared.of(node.table, node.numbers, *node.args)
    if isinstance(node, Sealed) and not within_sealed:
        return node
    return rebuilt(node, [smeared(part, within_sealed) for part in node.args])
