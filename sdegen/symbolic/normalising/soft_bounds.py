"""Finds where a noise vanishes as sqrt(Max(x, 0)) or sqrt(Abs(x)) does.

No bound is inferred there, but paths that are led back from it linger just as they do at one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from sdegen.model.record import Model
from sdegen.model.sharing import Shared, holds_sealed
from sdegen.symbolic.algebra.calculus import derivative, is_linear, symbols_in


class SoftBound(NamedTuple):
    """Steps may pass it."""

    state: int
    side: int  # 1 if paths are taken to live above it, and else -1
    value: sp.Expr


def find_soft_bounds(model: Model, reaching: frozenset[sp.Symbol]) -> list[SoftBound]:
    """At most one for each state that is not `reaching` a true bound. All its noises vanish."""
    rows: dict[int, list[set[sp.Expr]]] = {}
    for (i, _), entry in model.diffusion.items():
        rows.setdefault(i, []).append(set(_guarded(entry, rooted=False)))
    found, moving = [], model.time_and_states
    for i, row in rows.items():
        state = model.states[i]
        for distance in () if state in reaching else sorted(set.intersection(*row), key=str):
            own = symbols_in(distance) & moving == {state} and not holds_sealed(distance)
            if own and is_linear(distance, state) and (slope := derivative(distance, state)) != 0:
                side = -1 if slope.is_negative else 1
                found.append(SoftBound(i, side, -distance.xreplace({state: sp.S.Zero}) / slope))
                break
    return found


def _guarded(factor: sp.Basic, rooted: bool) -> Iterator[sp.Expr]:
    """Each e for which a root of Max(e, 0) or of Abs(e) is a factor."""
    if factor.is_Mul or isinstance(factor, Shared):
        for part in factor.args:
            yield from _guarded(part, rooted)
    elif isinstance(factor, sp.Pow) and factor.exp.is_Number and 0 < factor.exp < 1:
        yield from _guarded(factor.base, rooted=True)
    elif rooted and isinstance(factor, sp.Abs | sp.Max):
        rest = [part for part in factor.args if not (part.is_Number and part.is_zero)]
        yield from rest if len(rest) == 1 else ()
