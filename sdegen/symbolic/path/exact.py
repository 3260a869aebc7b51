"""Tells whether a model of jumps alone can be simulated exactly, with no steps to choose."""

from collections.abc import Collection

import sympy as sp
from sympy.core.relational import Relational

from sdegen.model.record import Model
from sdegen.symbolic.algebra.calculus import is_affine, symbols_in
from sdegen.symbolic.networks.thinning import can_thin
from sdegen.symbolic.path.known_times import (
    is_scheduled,
    is_smooth,
    switches_at_known_times,
    uses_of_time,
    varies_smoothly,
)


def is_exact(
    model: Model,
    integrals: Collection[sp.Symbol],
    watched: Collection[sp.Basic],
    rates: Collection[sp.Expr] = (),
) -> bool:
    """Whether all that is `watched` changes only at jumps and at known times.

    So must the `rates`, unless they have bounds between those.
    """
    if not model.jumps or model.diffusion or any(drift != 0 for drift in model.drift):
        return False
    time, formulas = model.time, (*watched, *rates)
    if any(not symbols_in(formula).isdisjoint(integrals) for formula in formulas):
        return False
    uses = (use for formula in formulas for use in uses_of_time(formula, time) if use != time)
    return (
        not any(is_smooth(use, time) for own in watched for use in uses_of_time(own, time))
        and all(switches_at_known_times(use, model) for use in uses)
        and all(can_thin(rate, model) for rate in rates if varies_smoothly(rate, time))
    )


def is_seen_at_instants(value: sp.Expr, model: Model) -> bool:
    """Whether the extreme of `value` is among its values at jumps and at switching times.

    With two switches it may not be, as `(t > 1) & (t < 2)` holds at neither.
    """
    uses = {*uses_of_time(value, model.time)}
    gaps = [use.lhs - use.rhs for use in uses if isinstance(use, Relational)]
    once = len(uses) == 1 and not any(is_scheduled(use, model) for use in uses)
    return not gaps or (once and is_affine(gaps[0], frozenset([model.time])))
