"""Interval arithmetic on formulas: the least and the greatest value over a span of time."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import sympy as sp
from sympy.codegen import cfunctions
from sympy.core.relational import Relational

from sdegen.model.lookups import Lookup, TableFunction
from sdegen.model.sharing import Shared, extreme
from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.nodes import (
    Branch,
    Clip,
    Frozen,
    Horner,
    Muted,
    Norm,
    Opaque,
    Select,
    Stable,
    above,
    is_gate,
    magnitude,
)
from sdegen.symbolic.algebra.walk import rebuilt, replaced

_RISING = (
    *(sp.exp, sp.log, cfunctions.expm1, cfunctions.log1p, sp.tanh, sp.atan, sp.asin, sp.sinh),
    *(sp.asinh, sp.acosh, sp.atanh, sp.erf, sp.floor, sp.Max, sp.Min),
)
_FALLING = (sp.acos, sp.erfc)
_EVEN = (sp.Abs, Norm, sp.cosh)  # and rising from 0

# An enclosure is wider than the true range, and so may reach outside these.
_DOMAINS = {sp.log: (0, sp.oo), cfunctions.log1p: (-1, sp.oo), sp.acosh: (1, sp.oo)}
_DOMAINS |= dict.fromkeys([sp.asin, sp.acos, sp.atanh], (-1, 1))


class Variation(TableFunction):
    """It rises along the axis `numbers[0]`, by at least as much as the table rises or falls."""

    part = "variation"


class Enclosure(NamedTuple):
    """An end that is NaN or infinite says that the span is too wide to tell."""

    low: sp.Expr
    high: sp.Expr


class NoEnclosure(Exception):
    """A formula holds a function that has no rule here."""


class Enclosures:
    """Encloses formulas for `time` within `span`. Each switch in t stays as it is `now`.

    `named` may give two symbols that stand for the enclosure of a part.
    """

    def __init__(
        self,
        time: sp.Symbol,
        span: Enclosure,
        now: sp.Expr,
        named: Callable[[sp.Expr], Enclosure | None] = lambda part: None,
    ) -> None:
        self._time, self._span, self._now, self._named = time, span, now, named
        # Each end stands in both of the next, so SymPy must not walk their trees.
        self.of = functools.cache(lambda node: _sealed(*self._of(node)))

    def _of(self, node: sp.Expr) -> Enclosure:
        if not self._varies(node):
            return Enclosure(node, node)
        if known := self._named(node):
            return known
        if node == self._time:
            return self._span
        if node.is_Add:
            return Enclosure(
                *(sp.Add(*ends) for ends in zip(*map(self.of, node.args), strict=True))
            )
        if node.is_Mul:
            return self._product(node.args)
        if node.is_Pow:
            return self._power(*node.args)
        if isinstance(node, Opaque | Shared | Stable):
            return self.of(node.args[-1])
        if isinstance(node, Select | Branch):
            return self._choice(node)
        if isinstance(node, Lookup):
            return self._lookup(node)
        return self._function(node)

    def _varies(self, node: sp.Basic) -> bool:
        return self._time in symbols_in(node)

    def _at_present(self, node: sp.Basic) -> sp.Basic:
        return replaced(node, {self._time: self._now})

    def _product(self, factors: tuple[sp.Expr, ...]) -> Enclosure:
        varying, constant = sp.sift(factors, self._varies, binary=True)
        product = functools.reduce(_times, map(self.of, varying))
        if constant:
            product = _scaled(product, sp.Mul(*constant))
        for gate in map(self.of, filter(is_gate, factors)):
            size = magnitude(gate.low) + magnitude(gate.high)
            product = Enclosure(*(Muted(end, size) for end in product))
        return product

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Enclosure:
        low, high = span = self.of(base)
        if self._varies(exponent):
            logarithm = Enclosure(*(sp.log(Clip(end, 0, sp.oo)) for end in span))
            return Enclosure(*(sp.exp(Opaque(end)) for end in _times(logarithm, self.of(exponent))))
        inner, *ends = (Opaque(end) ** exponent for end in (_nearest_to_zero(span), low, high))
        if not exponent.is_Integer:  # a negative base would make it NaN
            ends[0] = Branch(above(ends[0], -sp.oo, strictly=False), ends[0], inner)
        powers = _hull(inner, *ends)
        if exponent.is_Number and exponent > 0:
            return powers
        has_pole = above(0, Opaque(low) * Opaque(high))
        unknown = Branch(has_pole, Branch(above(0, exponent), sp.nan, 0), 0)
        return Enclosure(powers.low + unknown, powers.high + unknown)

    def _choice(self, node: Select | Branch) -> Enclosure:
        test, first, second = node.args[0], self.of(node.args[1]), self.of(node.args[2])
        if isinstance(node, Select) or not self._varies(test):
            return Enclosure(
                *map(functools.partial(node.func, self._at_present(test)), first, second)
            )
        if not isinstance(test, Relational) or isinstance(test, sp.Eq | sp.Ne):
            raise NoEnclosure
        gap = self.of(Opaque(test.gts) - Opaque(test.lts))
        holds, fails = above(gap.low, 0), above(0, gap.high)
        ends = zip(first, second, _hull(*first, *second), strict=True)
        return Enclosure(*(Branch(holds, a, Branch(fails, b, either)) for a, b, either in ends))

    def _lookup(self, node: Lookup) -> Enclosure:
        timed = [k for k, argument in enumerate(node.args) if self._varies(argument)]
        if all(map(node.jumps_along, timed)):
            return Enclosure(*[self._at_present(node)] * 2)
        # A spline across the other axes could steepen this one without limit.
        if any(node.numbers) or (node.table.degree > 1 and len(node.args) > 1):
            raise NoEnclosure
        lows, highs = zip(*map(self.of, node.args), strict=True)
        middle = Opaque(rebuilt(node, lows) + rebuilt(node, highs)) / 2
        rises = (
            Variation.of(node.table, [k], highs[k]) - Variation.of(node.table, [k], lows[k])
            for k in timed
        )
        reach = Opaque(sp.Add(*rises)) / 2
        return Enclosure(middle - reach, middle + reach)

    def _function(self, node: sp.Expr) -> Enclosure:
        spans = [*map(self.of, node.args)]
        if domain := _DOMAINS.get(node.func):
            spans = [Enclosure(*(Clip(end, *domain) for end in spans[0]))]
        span, (lows, highs) = spans[0], (map(Opaque, ends) for ends in zip(*spans, strict=True))
        if isinstance(node, _RISING + _FALLING):
            ends = rebuilt(node, [*lows]), rebuilt(node, [*highs])
            return Enclosure(*ends[:: 1 if isinstance(node, _RISING) else -1])
        if isinstance(node, _EVEN) and len(spans) == 1:
            return _hull(*(rebuilt(node, [Opaque(x)]) for x in (*span, _nearest_to_zero(span))))
        if isinstance(node, sp.sin | sp.cos):
            return _wave(node.func, span)
        if isinstance(node, Frozen):
            return Enclosure(Frozen(*lows), Frozen(*highs))
        if isinstance(node, Horner):
            return functools.reduce(lambda rest, c: _plus(c, _times(rest, span)), spans[:0:-1])
        if self._varies(node.args[-1]):
            raise NoEnclosure
        if isinstance(node, Muted):
            return Enclosure(*(Muted(end, node.args[1]) for end in span))
        if isinstance(node, sp.Mod):
            return _remainder(span, node.args[1])
        raise NoEnclosure


def _sealed(low: sp.Expr, high: sp.Expr) -> Enclosure:
    return Enclosure(Shared(low), Shared(high))


def _hull(*values: sp.Expr) -> Enclosure:
    hidden = [Opaque(Shared(value)) for value in dict.fromkeys(values)]
    return _sealed(extreme(sp.Min, hidden), extreme(sp.Max, hidden))


def _nearest_to_zero(span: Enclosure) -> sp.Expr:
    return Clip(sp.S.Zero, *span)


def _plus(a: Enclosure, b: Enclosure) -> Enclosure:
    return Enclosure(a.low + b.low, a.high + b.high)


def _times(a: Enclosure, b: Enclosure) -> Enclosure:
    return _hull(*(Opaque(x) * Opaque(y) for x in a for y in b))


def _scaled(span: Enclosure, factor: sp.Expr) -> Enclosure:
    low, high = (factor * Opaque(end) for end in span)
    if factor.is_Number:
        return Enclosure(low, high) if factor > 0 else Enclosure(high, low)
    return _hull(low, high)


def _wave(function: type, span: Enclosure) -> Enclosure:
    def passes(phase: sp.Expr) -> sp.Basic:
        first, last = (sp.floor(Opaque((x - phase) / (2 * sp.pi)), evaluate=False) for x in span)
        return above(last, first)

    crest, ends = sp.pi / 2 * int(function is sp.sin), _hull(*(function(Opaque(x)) for x in span))
    return Enclosure(
        Branch(passes(crest + sp.pi), -1, ends.low), Branch(passes(crest), 1, ends.high)
    )


def _remainder(span: Enclosure, period: sp.Expr) -> Enclosure:
    ends = [sp.Mod(Opaque(end), period, evaluate=False) for end in span]
    skipped = Opaque(span.high - span.low) - Opaque(ends[1] - ends[0])  # whole periods
    wraps = above(2 * magnitude(skipped), magnitude(period))
    return Enclosure(*map(functools.partial(Branch, wraps), _hull(sp.S.Zero, period), ends))
