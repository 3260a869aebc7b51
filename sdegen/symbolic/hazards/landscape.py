"""Finds the ripples and narrow peaks of the coefficients, which a long step would skip.

Their size need not grow with the state's, as the step tolerances do. A lone smooth step in a drift
is left out: a path that skips it still feels the other side, so the levels of a search see it.
"""

import functools
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from sdegen.model.record import Model
from sdegen.symbolic.algebra.calculus import derivative, symbols_in
from sdegen.symbolic.algebra.nodes import Largest, magnitude
from sdegen.symbolic.algebra.walk import as_written, distinct_nodes, replaced
from sdegen.symbolic.hazards.approach import approach_rate
from sdegen.symbolic.hazards.features import PERIODIC, Feature, bent_near_zero
from sdegen.symbolic.hazards.tables import Argument, Reach, moving_arguments
from sdegen.symbolic.operators.operators import Operators

_CAUTION = 2
_SIGMOIDS = (sp.tanh, sp.erf, sp.erfc, sp.atan)
_FEW_PHASES = 16

_States = frozenset[sp.Symbol]


class Landscape(NamedTuple):
    """What a search must resolve."""

    rate: sp.Expr  # one over the time in which a path may cross the nearest feature
    has_peaks: bool


def survey_landscape(model: Model, operators: Operators, poles: Collection[sp.Expr]) -> Landscape:
    """The features of a model as written. `poles` holds divisors that pole_step.py handles."""
    finder = _Finder(frozenset(model.states), poles)
    peaks = [peak for entry in model.drift for peak in finder.peaks(entry, least_edges=2)]
    peaks += [peak for entry in model.diffusion.values() for peak in finder.peaks(entry, 1)]
    # Data may hold any peak.
    tabulated = moving_arguments(model.coefficients, model.time, operators)
    peaks += [Feature(argument.value, argument.measured(Reach)) for argument in tabulated]
    features = dict.fromkeys([*finder.ripples(model.coefficients), *peaks])
    rates = [approach_rate(*feature, _CAUTION, operators) for feature in features]
    rates += [rate for argument in tabulated for rate in _slowing_rates(argument, model, operators)]
    return Landscape(Largest(*rates), bool(peaks))


def _slowing_rates(argument: Argument, model: Model, operators: Operators) -> Iterator[sp.Expr]:
    """How fast a table changes the speed of its own argument.

    A path that it slows down would get ever longer steps, until one of them ends where it began.
    That traps the path on every level alike.
    """
    mark = sp.Dummy(real=True)
    for i in operators.states_in(argument.value):
        weight = derivative(
            replaced(as_written(operators.along_drift(model.states[i])), {argument.lookup: mark}),
            mark,
        )
        slope = derivative(argument.lookup, model.states[i])
        yield magnitude(replaced(weight, {mark: argument.lookup}) * slope)


class _Finder:
    """A peak has two edges. A sigmoid has one, so a sum or a product of two can be a peak."""

    def __init__(self, states: _States, poles: Collection[sp.Expr]) -> None:
        self._states, self._poles = states, poles
        self._edges_in = functools.cache(self._count_edges)
        self._edges_added = functools.cache(self._find_added_edges)
        self._used = functools.cache(self._states_in)

    def ripples(self, coefficients: Sequence[sp.Expr]) -> Iterator[Feature]:
        """One for each phase, or for each state where all pairs of many states have a phase."""
        phases = dict.fromkeys(
            node.args[0]
            for node in distinct_nodes(coefficients)
            if isinstance(node, PERIODIC) and self._used(node)
        )
        many = len(phases) > max(_FEW_PHASES, 2 * len(self._states))
        for phase in phases:
            if many and self._degree(phase) == 1:
                used = sorted(self._used(phase), key=str)
                for state in used:
                    slope = magnitude(derivative(phase, state))
                    yield Feature(slope * state, sp.Rational(1, len(used)))
            else:
                yield Feature(phase, sp.S.One)

    def peaks(self, coefficient: sp.Expr, least_edges: int) -> Iterator[Feature]:
        """The features of `coefficient` with at least `least_edges` edges in the same states."""
        if not self._edges_in(coefficient):
            return
        found = dict.fromkeys(
            feature
            for node in distinct_nodes([coefficient])
            if node.args
            for feature in self._edges_added(node)[1]
        )
        distinct = Counter(self._used(feature.argument) for feature in found)
        edges = self._edges_in(coefficient) | distinct
        yield from (
            feature for feature in found if edges[self._used(feature.argument)] >= least_edges
        )

    def _count_edges(self, node: sp.Basic) -> Counter[_States]:
        total: Counter[_States] = Counter()
        if not node.args or not self._used(node):
            return total
        for part in (self._edges_in(argument) for argument in node.args if argument.args):
            for states, edges in part.items():
                total[states] = total[states] + edges if node.is_Mul else max(total[states], edges)
        if node.is_Pow and node.exp != -1:
            total += total
        count, features = self._edges_added(node)
        return total | Counter({self._used(feature.argument): count for feature in features})

    def _find_added_edges(self, node: sp.Basic) -> tuple[int, list[Feature]]:
        """The edges that this one function adds, and where they lie."""
        if not node.args or not self._used(node.args[0]):
            return 0, []
        argument = node.args[0]
        if isinstance(node, _SIGMOIDS):
            return 1 if self._degree(argument) == 1 else 2, [self._bend(argument)]
        if isinstance(node, sp.exp) and self._turns(argument):
            return 2, [self._bend(argument)]
        if not node.is_Pow or node.exp.is_nonnegative or argument in self._poles:
            return 0, []
        if isinstance(argument, sp.cosh):
            return 2, [self._bend(argument.args[0])]
        if not argument.is_Add:
            return 0, []
        if crossovers := self._crossovers(argument):
            flat = any(not self._used(term) for term in argument.args)
            return 1 if flat and node.exp == -1 else 2, crossovers
        degree = self._degree(argument)
        # x / sqrt(w**2 + x**2) is a sigmoid too, and is not worth its cost.
        if degree > 1 and not (node.exp.is_Number and degree * -node.exp <= 1):
            return 2, [Feature(argument, degree * magnitude(argument))]
        return 0, []

    def _crossovers(self, total: sp.Expr) -> list[Feature]:
        """Where one term of a sum of exponentials takes over from the next."""
        logarithms = []
        for term in total.args:
            powers, factors = sp.sift(
                sp.Mul.make_args(term), lambda factor: isinstance(factor, sp.exp), binary=True
            )
            if self._used(rest := sp.Mul(*factors)):
                return []
            logarithms.append(sp.Add(sp.log(magnitude(rest)), *(power.exp for power in powers)))
        gaps = (other - logarithms[0] for other in logarithms[1:])
        return [self._bend(gap) for gap in gaps if self._used(gap)]

    def _bend(self, argument: sp.Expr) -> Feature:
        reach = bent_near_zero(argument).reach
        return Feature(argument, max(self._degree(argument), 1) * reach)

    def _turns(self, exponent: sp.Expr) -> bool:
        parts = (node for node in distinct_nodes([exponent]) if self._used(node))
        return self._degree(exponent) > 1 or any(isinstance(n, (sp.Abs, *PERIODIC)) for n in parts)

    def _degree(self, node: sp.Basic) -> int:
        """As a polynomial in the states, or 0 if it is none."""
        if not self._used(node) or node.is_Symbol:
            return int(node in self._states)
        if node.is_Pow:
            whole = node.exp.is_Integer and node.exp > 0
            return int(node.exp) * self._degree(node.base) if whole else 0
        if not (node.is_Add or node.is_Mul):
            return 0
        degrees = [self._degree(part) for part in node.args if self._used(part)]
        return 0 if 0 in degrees else sum(degrees) if node.is_Mul else max(degrees)

    def _states_in(self, node: sp.Basic) -> _States:
        return self._states & symbols_in(node)
