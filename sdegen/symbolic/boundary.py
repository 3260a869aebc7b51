"""The expressions that keep a step sound near a state's bounds. See docs/method.md."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from sdegen.model.symbols import Slot, draw, setting, slot
from sdegen.symbolic.bounds import Bound
from sdegen.symbolic.nodes import Clip, Largest, NoiseShift, magnitude
from sdegen.symbolic.schemes import STEP
from sdegen.symbolic.terms import StateTerms

# Rounding in 1 - x/K must not make it negative on the bound, nor log(x) infinite there.
_ROUNDING = 4 * 2.0**-52
_ABOVE_ZERO = 1e-280  # leaves room for K/x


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
    nearness: sp.Expr  # positive where a step may reach a bound
    matched_noise: Sequence[Mapping[Slot, sp.Expr]]  # new ξ, for each state that needs it


def derive_boundary(bounds: Sequence[Bound], terms: Sequence[StateTerms]) -> Boundary:
    """How each bound enters a step."""
    reported, inside, inner = ([Interval()] * len(terms) for _ in range(3))
    for bound in bounds:
        reported[bound.state] = _with_end(reported[bound.state], bound, sp.S.Zero)
    nearnesss = []
    for bound in bounds:
        i, own = bound.state, terms[bound.state]
        gap = _ROUNDING * magnitude(bound.value) + (_ABOVE_ZERO if bound.singular else 0)
        width = reported[i].upper - reported[i].lower
        margin = setting("margin", i)
        if width != sp.oo:
            margin = sp.Min(margin, width / 4, evaluate=False)
        inside[i] = _with_end(inside[i], bound, gap)
        inner[i] = _with_end(inner[i], bound, gap + margin)
        room = bound.side * (slot("x", i) - bound.value) - margin - STEP * magnitude(own.drift)
        nearnesss.append(3 * STEP * _variance(own) - room * magnitude(room))
    matched = dict.fromkeys(bound.state for bound in bounds if bound.noiseless)
    return Boundary(
        reported,
        inside,
        inner,
        Largest(*nearnesss),
        [
            _matched_noise([b for b in bounds if b.state == i and b.noiseless], terms[i], j)
            for j, i in enumerate(matched)
        ],
    )


def _with_end(interval: Interval, bound: Bound, inward: sp.Expr) -> Interval:
    end = bound.value + bound.side * inward
    return interval._replace(lower=end) if bound.side > 0 else interval._replace(upper=end)


def _variance(own: StateTerms) -> sp.Expr:
    return sp.Add(*(entry**2 for entry in own.sigma.values()))


def _matched_noise(bounds: list[Bound], own: StateTerms, j: int) -> dict[Slot, sp.Expr]:
    """ξ with its component along the state's noise replaced by one that respects the bounds."""
    mean = slot("x", bounds[0].state) + STEP * own.drift
    room = {bound.side: bound.side * (mean - bound.value) for bound in bounds}
    along = sp.Add(*(entry * draw("xi", k) for k, entry in own.sigma.items()))
    absorbing = {bound.side: bound.absorbing for bound in bounds}
    shift = NoiseShift(
        room.get(1, sp.oo),
        room.get(-1, sp.oo),
        absorbing.get(1, 0),
        absorbing.get(-1, 0),
        _variance(own),
        along,
        slot("root_dt"),
        draw("leg_choice", j),
    )
    return {draw("xi", k): draw("xi", k) + shift * entry for k, entry in own.sigma.items()}
