"""Puts a formula in the order in which people write it, and leaves out most of a long list."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import sympy as sp

from sdegen.listing.labels import Label
from sdegen.listing.printers import Choice, Differential, pairs_of
from sdegen.listing.subject import Subject
from sdegen.model.calls import Call, as_typed
from sdegen.model.laws import Provided
from sdegen.model.sharing import Shared
from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.nodes import Dot, Largest, Node, Norm, Select
from sdegen.symbolic.algebra.walk import as_written

_MOST_REORDERED = 6  # terms. A longer sum keeps the order of its states, whatever its first sign.


class Shape(NamedTuple):
    """The parts of a node that are shown, and how to put together what stands for them."""

    parts: Sequence[sp.Basic]
    assembled: Callable[..., sp.Basic]


class Arrangement:
    """Orders a formula's parts. It evaluates nothing, so the formula is the compiled one."""

    def __init__(self, subject: Subject) -> None:
        model, self._summary = subject.model, subject.summary
        self._order = {symbol: i for i, symbol in enumerate((model.time, *model.states))}
        self.shape = functools.cache(self._shape)

    def number(self, number: sp.Float) -> sp.Expr:
        """A number for printing. Its sign is a separate factor, which the printers look for."""
        digits = self._summary.digits(abs(value := float(number)))
        mantissa, _, power = digits.partition("e")
        size = Label(digits, rf"{mantissa} \cdot 10^{{{int(power)}}}" if power else digits)
        return _product(sp.Integer(-1 if value < 0 else 1), sp.S.One if digits == "1" else size)

    def _shape(self, node: sp.Basic) -> Shape:
        if isinstance(node, Shared | Largest) and len(node.args) == 1:
            return Shape(node.args, lambda value: value)
        if isinstance(node, Call):
            return Shape(
                [as_written(as_typed(operand)) for operand in node.operands],
                functools.partial(type(node), node.function),
            )
        if isinstance(node, Select | sp.Piecewise):
            return self._choice(node)
        if isinstance(node, Provided):
            return Shape(node.args, lambda a, b: Choice(a, sp.Ge(b, 0, evaluate=False), sp.nan))
        if isinstance(node, Differential):
            shown, rest = self._first([*pairs_of(node)], "terms")
            ending = [sp.S.One, *rest] if rest else []
            return Shape(_flat(shown), lambda *parts: Differential(*parts, *ending))
        if isinstance(node, Dot):
            shown, rest = self._first([*node.pairs], "terms")
            return Shape(
                _flat(shown), lambda *parts: _sum(*map(_product, parts[::2], parts[1::2]), *rest)
            )
        if node.is_Add:
            terms, rest = self._first(self._terms(node), "terms")
            return Shape(terms, lambda *parts: _sum(*parts, *rest))
        if node.is_Mul:
            return self._factors(node)
        if isinstance(node, sp.Max | sp.Min | sp.And | sp.Or | Norm | Largest):
            entries, rest = self._first(node.args, "entries")
            return Shape(entries, lambda *parts: _unevaluated(node.func, *parts, *rest))
        return Shape(node.args, functools.partial(_unevaluated, node.func))

    def _first(self, items: Sequence[Any], kind: str) -> tuple[Sequence[Any], list[Label]]:
        shown, omitted = self._summary.first(items)
        return shown, [Label(f"(… {omitted:,} more {kind})", r"\dots")] * bool(omitted)

    def _states_in(self, node: sp.Basic) -> list[int]:
        return sorted(self._order[symbol] for symbol in symbols_in(node) if symbol in self._order)

    def _terms(self, total: sp.Add) -> list[sp.Expr]:
        terms = sorted(total.args, key=lambda term: (term.is_Number, self._states_in(term)))
        if len(terms) <= _MOST_REORDERED:
            positive = (
                index for index, term in enumerate(terms) if float(term.as_coeff_Mul()[0]) > 0
            )
            terms.insert(0, terms.pop(next(positive, 0)))
        return terms

    def _factors(self, product: sp.Mul) -> Shape:
        """The shape of a product. Its number is a separate part, so 2 x y and -x y share x y."""
        weight, rest = product.as_coeff_Mul()
        if weight is not sp.S.One:
            return Shape([weight, rest], _product)

        def rank(factor: sp.Expr) -> tuple[Any, ...]:
            base, states = factor.base if factor.is_Pow else factor, self._states_in(factor)
            name = (type(base) is not sp.Symbol, base.name) if base.is_Symbol else ()
            number = base.is_Number or base.is_NumberSymbol
            return bool(states), not number, not base.is_Symbol, states, name

        factors, omitted = self._first(sorted(product.args, key=rank), "factors")
        return Shape(factors, lambda *parts: _product(*parts, *omitted))

    def _choice(self, node: sp.Basic) -> Shape:
        if isinstance(node, sp.Piecewise):
            cases, default = [case.args for case in node.args[:-1]], node.args[-1].expr
        else:
            cases, default = [], node
            while isinstance(default, Select):
                cases.append((default.args[1], default.args[0]))
                default = default.args[2]
        shown, rest = self._first([*cases, (default,)], "cases")
        return Shape(_flat(shown), lambda *parts: Choice(*parts, *rest))


def _flat(groups: Sequence[Sequence[sp.Basic]]) -> list[sp.Basic]:
    return [part for group in groups for part in group]


def _sum(*terms: sp.Expr) -> sp.Expr:
    return sp.Add._from_args(_flat([*map(sp.Add.make_args, terms)]), is_commutative=True)


def _product(*factors: sp.Expr) -> sp.Expr:
    flat = _flat([*map(sp.Mul.make_args, factors)])
    numbers, others = sp.sift(flat, lambda factor: factor.is_Number, binary=True)
    others.sort(key=lambda factor: not (isinstance(factor, Label) and factor.name[0].isdigit()))
    number = sp.Mul(*numbers)
    return sp.Mul._from_args([number] * (number is not sp.S.One) + others, is_commutative=True)


def _unevaluated(function: type[sp.Basic], *arguments: sp.Basic) -> sp.Basic:
    if issubclass(function, sp.Max | sp.Min | sp.And | sp.Or | Node):
        node = sp.Basic.__new__(function, *arguments)  # their constructors sort or drop arguments
        if not isinstance(node, Node):
            node._argset = frozenset(arguments)
        return node
    return function(*arguments, evaluate=False)
