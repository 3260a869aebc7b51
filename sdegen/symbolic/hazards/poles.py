"""Finds the poles in the drift that act on the distance to them, as in a Bessel process."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from sdegen.model.functions import SWITCHING_FUNCTIONS
from sdegen.model.lookups import Lookup
from sdegen.model.record import Model
from sdegen.model.sharing import holds_sealed, substituted
from sdegen.symbolic.algebra.calculus import derivative, symbols_in
from sdegen.symbolic.algebra.floats import float_function
from sdegen.symbolic.algebra.nodes import Select
from sdegen.symbolic.algebra.walk import distinct_nodes
from sdegen.symbolic.normalising.bounds import Bound
from sdegen.symbolic.normalising.start import DefaultStart
from sdegen.symbolic.operators.operators import Operators
from sdegen.symbolic.steps.logarithms import over

_GENERIC = 0.37  # stands for a default of 0, which another call may change
_DIGITS = 40  # a removable singularity must not look infinite through rounding
_TOUCHING = 1e-14  # of a distance at the start, below which it is 0
_OFFSETS = [0, *(2.0**power for power in range(-24, 25))]  # at which a zero is looked for


class Pole(NamedTuple):
    """The zeros of `distance`, which no path crosses."""

    distance: sp.Expr
    side: int  # its sign at the default start, which a start on the pole takes
    state: int  # one that can bring it to 0
    terms: Sequence[tuple[int, sp.Expr, sp.Expr]]  # a state, a term of its drift, and its divisor


class Poles(NamedTuple):
    """The poles, and each drift as the terms that they name."""

    found: tuple[Pole, ...]
    drift_terms: Sequence[Sequence[sp.Expr]]

    @property
    def divisors(self) -> set[sp.Expr]:
        """Every spelling of their distances."""
        return {divisor for pole in self.found for _, _, divisor in pole.terms}


def find_poles(model: Model, bounds: Sequence[Bound], operators: Operators) -> Poles:
    """The poles of a model as written that lie within the states' ranges, at the defaults."""
    finder = _Finder(model, bounds, operators)
    drift_terms = [list(finder.terms(drift)) for drift in model.drift]
    candidates: dict[sp.Expr, list[tuple[int, sp.Expr, sp.Expr]]] = {}
    for i, terms in enumerate(drift_terms):
        for term in terms:
            for divisor in finder.divisors(term):
                distance = divisor.args[0] if isinstance(divisor, sp.Abs) else divisor
                distance = -distance if distance.could_extract_minus_sign() else distance
                candidates.setdefault(distance, []).append((i, term, divisor))
    found = (finder.pole(distance, terms, drift_terms) for distance, terms in candidates.items())
    return Poles(tuple(filter(None, found)), drift_terms)


class _Finder:
    """Tries each divisor with numbers, since its zeros need have no closed form."""

    def __init__(self, model: Model, bounds: Sequence[Bound], operators: Operators) -> None:
        self._model, self._bounds, self._operators = model, bounds, operators
        self._at_start = DefaultStart(model)
        self._divides = functools.cache(self._has_divisor)

    def divisors(self, term: sp.Expr) -> list[sp.Expr]:
        """The divisors of `term` that are smooth in the states alone, and not integrable."""
        return [
            factor.base
            for factor in sp.Mul.make_args(term)
            if factor.is_Pow
            and self._operators.states_in(factor.base)
            and self._model.time not in symbols_in(factor.base)
            and (factor.exp if factor.exp.is_Number else self._at_start(factor.exp)) <= -1
            and _is_smooth(factor.base)
        ]

    def terms(self, node: sp.Expr) -> Iterator[sp.Expr]:
        """`node` multiplied out, just far enough to make each divisor a factor of its term."""
        if not self._divides(node) or self.divisors(node):
            yield node
        elif node.is_Add:
            yield from (term for part in node.args for term in self.terms(part))
        elif isinstance(node, Select):
            condition, a, b = node.args
            for gate, arm in (Select(condition, 1, 0), a), (Select(condition, 0, 1), b):
                yield from (gate * term for term in self.terms(arm))
        else:
            inner = next(filter(self._divides, node.args))
            rest = sp.Mul(*(factor for factor in node.args if factor is not inner))
            yield from (rest * term for term in self.terms(inner))

    def pole(
        self,
        distance: sp.Expr,
        terms: Sequence[tuple[int, sp.Expr, sp.Expr]],
        drift_terms: Sequence[Sequence[sp.Expr]],
    ) -> Pole | None:
        """The pole at `distance` = 0. None if it is out of reach, or the drift is bounded."""
        if _is_positive(distance):
            return None
        slopes = self._operators.gradient(distance)
        if not any(i in slopes for i, _, _ in terms):
            return None
        # All terms count, as poles can cancel: those of coth(x) - 1/x do.
        speed = sp.Add(*(slope * term for i, slope in slopes.items() for term in drift_terms[i]))
        # A switch may keep paths from the pole at some times, or in some calls, and not in others.
        gates = {n: 1 for n in distinct_nodes([speed]) if isinstance(n, Select) and 0 in n.args[1:]}
        for i in slopes:
            zero = self._zero(distance, i)
            if zero is not None and self._is_unbounded(speed.xreplace(gates), i, zero):
                return Pole(distance, -1 if self._at_start(distance) < 0 else 1, i, terms)
        return None

    def _has_divisor(self, node: sp.Basic) -> bool:
        if isinstance(node, Select):
            return any(map(self._divides, node.args[1:]))
        if node.is_Add or node.is_Mul:
            return any(map(self._divides, node.args))
        return bool(self.divisors(node))

    @functools.cached_property
    def _generic(self) -> Mapping[sp.Symbol, float]:
        names = [*self._model.parameters, *self._model.states, self._model.time]
        values = {name: self._at_start(name) for name in names}
        return {n: values[n] or _GENERIC + j / len(names) for j, n in enumerate(names)}

    def _value(self, expression: sp.Expr, i: int, position: float) -> float:
        values = {name: sp.Float(self._generic[name], _DIGITS) for name in symbols_in(expression)}
        values[self._model.states[i]] = sp.Float(position, _DIGITS)
        try:
            return float(substituted(expression, values))
        except (TypeError, ValueError, ZeroDivisionError):
            return math.nan

    def _range(self, i: int) -> tuple[float, float]:
        state, ends = self._model.states[i], {1: -math.inf, -1: math.inf}
        coefficients = (self._model.drift[i], *self._operators.rows[i].values())
        if all(over(entry, state) is not None for entry in coefficients):  # it keeps its sign
            ends[1 if self._generic[state] > 0 else -1] = 0
        ends |= {b.side: self._at_start(b.value) for b in self._bounds if b.state == i}
        return ends[1], ends[-1]

    def _zero(self, distance: sp.Expr, i: int) -> float | None:
        """The value of state i at which `distance` is 0, with the others at their start."""
        state, (lower, upper) = self._model.states[i], self._range(i)
        start, slope = self._generic[state], derivative(distance, state)
        if state not in symbols_in(slope):
            zero = -self._value(distance / slope, i, 0)
            return zero if lower <= zero <= upper else None
        value: Callable[[float], float] = functools.partial(self._value, distance, i)
        if holds_sealed(distance):  # SymPy would take a minute over these few hundred values
            value = float_function(distance, state, self._generic)
        first = value(start)
        for offset in _OFFSETS:
            for end in start - offset * abs(start), start + offset * abs(start):
                inner, outer = start, min(max(end, lower), upper)
                slack = _TOUCHING * first**2 if outer != end else 0  # on a bound, with no crossing
                if value(outer) * first <= slack:
                    for _ in range(60):
                        middle = (inner + outer) / 2
                        crossed = value(middle) * first <= 0
                        inner, outer = (inner, middle) if crossed else (middle, outer)
                    return outer
        return None

    def _is_unbounded(self, speed: sp.Expr, i: int, zero: float) -> bool:
        """A hundred times nearer, 1 / r is a hundred times as large, and 1 / √r only ten."""
        inward = (self._generic[self._model.states[i]] - zero) or (zero or 1.0)
        far, near = (abs(self._value(speed, i, zero + inward * share)) for share in (1e-4, 1e-6))
        return near > 30 * far


def _is_positive(distance: sp.Expr) -> bool:
    """SymPy is slow to see it of 1 + exp(u) or 1 + u² if u is long, and cannot if u is sealed."""
    constant, others = distance.as_coeff_Add()
    plainly = constant > 0 and all(
        number > 0 and (isinstance(rest, sp.exp) or (rest.is_Pow and rest.exp.is_even))
        for number, rest in (term.as_coeff_Mul() for term in sp.Add.make_args(others))
    )
    return bool(plainly or distance.is_positive)


def _is_smooth(divisor: sp.Expr) -> bool:
    inner = divisor.args[0] if isinstance(divisor, sp.Abs) else divisor
    switching = (Select, Lookup, *SWITCHING_FUNCTIONS)
    return not any(isinstance(node, switching) for node in distinct_nodes([inner]))
