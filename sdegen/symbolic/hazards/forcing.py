"""The parts of the coefficients that curve with t alone, for runtime/formulas/pace.py to survey."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from sdegen.common.nonlinearities import Kind
from sdegen.model.record import Model
from sdegen.symbolic.algebra.calculus import derivative, symbols_in
from sdegen.symbolic.algebra.nodes import Largest, Opaque, Select, magnitude
from sdegen.symbolic.algebra.walk import distinct_nodes
from sdegen.symbolic.hazards.features import PERIODIC, Feature, nonlinearities_of


class Forcing(NamedTuple):
    """Expressions of t and the parameters."""

    terms: tuple[sp.Expr, ...]
    bends: tuple[sp.Expr, ...]  # their second derivatives
    change_rate: sp.Expr  # one over the time in which a function in them may change its character
    may_be_infinite: bool


def find_forcing(model: Model) -> Forcing:
    """The terms that curve with t. Each is kept apart, so a trend cannot hide a weak pulse."""
    time, splitter = model.time, _Splitter(model)
    terms = dict.fromkeys(
        term for coefficient in model.coefficients for term in splitter.terms(coefficient, sp.S.One)
    )
    bends = {term: derivative(derivative(term, time), time) for term in terms}
    bends = {term: bend for term, bend in bends.items() if bend != 0}
    nodes = [node for node in distinct_nodes(bends) if time in symbols_in(node)]
    features = dict.fromkeys(feature for node in nodes for feature in _features(node, time))
    return Forcing(
        terms=tuple(bends),
        bends=tuple(bends.values()),
        change_rate=Largest(*(_change_rate(feature, time) for feature in features)),
        may_be_infinite=any(
            isinstance(node, sp.log) or (node.is_Pow and not node.exp.is_positive) for node in nodes
        ),
    )


class _Splitter:
    """Takes coefficients apart. A term keeps the factors that can switch it off."""

    def __init__(self, model: Model) -> None:
        self._time, self._states = model.time, frozenset(model.states)
        self._seen: set[tuple[sp.Expr, sp.Expr]] = set()

    def terms(self, node: sp.Expr, weight: sp.Expr) -> Iterator[sp.Expr]:
        if self._time not in symbols_in(node) or (node, weight) in self._seen:
            return
        self._seen.add((node, weight))
        parts = [(argument, weight) for argument in node.args]
        if node.is_Mul:
            moving, constant = sp.sift(node.args, self._moves, binary=True)
            free, rest = sp.sift(moving, self._is_free, binary=True)
            weight, timed = weight * sp.Mul(*constant), sp.Mul(*free)
            if not rest and not timed.is_Add:
                yield weight * timed
                return
            parts = [(timed, weight), *((factor, weight * timed) for factor in rest)]
        elif self._is_free(node) and not node.is_Add:
            yield weight * node
            return
        elif isinstance(node, Select):
            condition, a, b = node.args
            parts = parts[1:]
            if self._is_free(condition):
                on, off = Select(condition, weight, 0), Select(condition, 0, weight)
                parts = [(a, on), (b, off)]
        for part in parts:
            yield from self.terms(*part)

    def _moves(self, node: sp.Basic) -> bool:
        return self._time in symbols_in(node) or not self._is_free(node)

    def _is_free(self, node: sp.Basic) -> bool:
        return self._states.isdisjoint(symbols_in(node))


def _features(node: sp.Basic, time: sp.Symbol) -> Iterator[Feature]:
    """Those of its smooth functions. Steps land on the switches."""
    for kind, _, argument in nonlinearities_of(node, frozenset([time])):
        if kind == Kind.STEEP:
            kind, argument = Kind.BEND, node.exp * sp.log(argument, evaluate=False)
        if kind in (Kind.BEND, Kind.ROOT):
            yield Feature(argument, magnitude(argument) + int(kind == Kind.BEND))
        elif isinstance(node, PERIODIC):
            yield Feature(argument, sp.S.One)


def _change_rate(feature: Feature, time: sp.Symbol) -> sp.Expr:
    slope = derivative(feature.argument, time)
    bend = magnitude(derivative(slope, time)) / feature.reach
    return magnitude(slope) / feature.reach + (sp.sqrt(Opaque(bend)) if bend != 0 else 0)
