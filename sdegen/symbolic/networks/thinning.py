"""Bounds the rates that vary smoothly in time, so that their jumps can be found by thinning.

Jumps are proposed at a rate that is constant over a window of time and never too low, and each is
kept with the ratio of the two rates as its chance (Lewis and Shedler, 1979).
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from sdegen.model.record import Model
from sdegen.model.symbols import slot
from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.nodes import Branch, Largest, Opaque, above
from sdegen.symbolic.networks.enclosures import Enclosure, Enclosures, NoEnclosure
from sdegen.symbolic.path.known_times import varies_smoothly
from sdegen.symbolic.stable.stabilise import Stabiliser

_WINDOW = Enclosure(slot("window_start"), slot("window_end"))
_VAST = 1e280  # stands in for a bound that is missing, whose rejected jumps soon bring a new window


class Thinning(NamedTuple):
    """The bounds read the states, and the intervals of the `forcing` from their slots."""

    forcing: tuple[Enclosure, ...]  # of each part of the rates that holds t and no state
    bounds: Mapping[int, sp.Expr]  # by process whose rate varies
    slack: sp.Expr  # the most by which they exceed the rates, together


def can_thin(rate: sp.Expr, model: Model) -> bool:
    """Whether the rate has a bound, in the form in which it will be computed."""
    try:
        Enclosures(model.time, _WINDOW, model.time).of(Stabiliser(model.time_and_states)(rate))
    except NoEnclosure:
        return False
    return True


def derive_thinning(rates: Sequence[sp.Expr], model: Model) -> Thinning | None:
    """None if every rate is constant between jumps and known times."""
    states, numbers = frozenset(model.states), dict[sp.Expr, int]()

    def named(part: sp.Expr) -> Enclosure | None:
        if not states.isdisjoint(symbols_in(part)):
            return None
        k = numbers.setdefault(part, len(numbers))
        return Enclosure(slot("forcing_low", k), slot("forcing_high", k))

    between_jumps = Enclosures(model.time, _WINDOW, model.time, named)
    found = {
        j: between_jumps.of(rate)
        for j, rate in enumerate(rates)
        if varies_smoothly(rate, model.time) and can_thin(rate, model)
    }
    if not found:
        return None
    return Thinning(
        forcing=tuple(map(Enclosures(model.time, _WINDOW, _WINDOW.low).of, numbers)),
        bounds={j: _usable(high) for j, (_, high) in found.items()},
        slack=sp.Add(*(Opaque(Opaque(high) - Opaque(low)) for low, high in found.values())),
    )


def _usable(high: sp.Expr) -> sp.Expr:
    bound = Branch(above(_VAST, Opaque(high)), Largest(high), _VAST)
    return Branch(above(slot("passed_over"), 0), 0, bound)
