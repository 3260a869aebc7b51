"""Where the terms may be evaluated, and how near a step comes to a bound."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from sdegen.model.symbols import setting, slot
from sdegen.symbolic.algebra.nodes import Clip, Largest, magnitude, smallest
from sdegen.symbolic.normalising.bounds import Bound
from sdegen.symbolic.operators.mixing import total
from sdegen.symbolic.steps.schemes import STEP
from sdegen.symbolic.steps.terms import Terms

# Rounding in 1 - x/K must not make it negative on the bound, nor log(x) infinite there.
_ROUNDING = 4 * 2.0**-52
_ABOVE_ZERO = 1e-280  # leaves room for K/x
TINY = 1e-300  # keeps 0/0 out of a ratio of variances


class Interval(NamedTuple):
    """A state's range. An end without a bound is infinite."""

    lower: sp.Expr = -sp.oo
    upper: sp.Expr = sp.oo

    def clip(self, value: sp.Expr) -> sp.Expr:
        """`value`, brought into the range."""
        return value if self == Interval() else Clip(value, *self)


class Boundary(NamedTuple):
    """By state: its range, and the narrower ones in which the terms are evaluated."""

    reported: Sequence[Interval]
    for_coefficients: Sequence[Interval]
    for_derivatives: Sequence[Interval]  # a tolerance inside, where derivatives are finite
    nearness: sp.Expr  # 1 where a bound is √3 standard deviations of the step away


def derive_boundary(bounds: Sequence[Bound], terms: Terms) -> Boundary:
    """How each bound limits the evaluation of the terms."""
    reported, inside, inner = ([Interval()] * len(terms.by_state) for _ in range(3))
    for bound in bounds:
        reported[bound.state] = _with_end(reported[bound.state], bound, sp.S.Zero)
    nearnesses = []
    for bound in bounds:
        i, state_terms = bound.state, terms.by_state[bound.state]
        gap = _ROUNDING * magnitude(bound.value) + (_ABOVE_ZERO if bound.singular else 0)
        width = reported[i].upper - reported[i].lower
        margin = setting("margin", i)
        if width != sp.oo:
            margin = smallest(margin, width / 4)
        inside[i] = _with_end(inside[i], bound, gap)
        inner[i] = _with_end(inner[i], bound, gap + margin)
        room = (
            bound.side * (slot("x", i) - bound.value) - margin - STEP * magnitude(state_terms.drift)
        )
        nearnesses.append(
            (3 * STEP * terms.mixing.variance(state_terms.sigma) + TINY) / Largest(room) ** 2
        )
    return Boundary(reported, inside, inner, Largest(*nearnesses))


def _with_end(interval: Interval, bound: Bound, inward: sp.Expr) -> Interval:
    end = bound.value + bound.side * inward
    return interval._replace(lower=end) if bound.side > 0 else interval._replace(upper=end)


def variance_of(sigma: Mapping[int, sp.Expr]) -> sp.Expr:
    """Σₖ σₖ², over independent noises."""
    return total([(entry, entry) for entry in sigma.values()])


def out_of_reach(room: sp.Expr, inflow: sp.Expr) -> sp.Expr:
    """The part of `room` that no path enters, where the drift on the bound adds `inflow`.

    A quarter of it gives the step the third moment of the process itself.
    """
    return smallest(Largest(inflow) / 4, Largest(room) / 2)
