"""Sorts the ways in which the formulas of a model of jumps alone depend on time."""

from collections.abc import Iterable, Iterator

import sympy as sp
from sympy.core.relational import Relational

from sdegen.model.lookups import Lookup
from sdegen.model.record import Model
from sdegen.symbolic.algebra.calculus import derivative, is_affine, symbols_in
from sdegen.symbolic.algebra.nodes import Opaque
from sdegen.symbolic.algebra.walk import as_written, replaced
from sdegen.symbolic.hazards.switching_times import times_where


def uses_of_time(node: sp.Basic, time: sp.Symbol) -> Iterator[sp.Basic]:
    """The outermost comparisons and tables that hold t, and t itself where it stands in none."""
    if time in symbols_in(node):
        if isinstance(node, Relational | Lookup) or node == time:
            yield node
        else:
            yield from (use for part in node.args for use in uses_of_time(part, time))


def is_smooth(use: sp.Basic, time: sp.Symbol) -> bool:
    """Whether one of those changes all the time, and not at some instants."""
    if isinstance(use, Lookup):
        timed = [k for k, argument in enumerate(use.args) if time in symbols_in(argument)]
        return not all(map(use.jumps_along, timed))
    return bool(use == time)


def varies_smoothly(rate: sp.Expr, time: sp.Symbol) -> bool:
    """Whether any of its uses of time is."""
    return any(is_smooth(use, time) for use in uses_of_time(as_written(rate), time))


def switches_at_known_times(use: sp.Basic, model: Model) -> bool:
    """Whether its times follow from the parameters, or from the states since the last jump."""
    time = model.time
    if isinstance(use, Lookup):
        timed = [argument for argument in use.args if time in symbols_in(argument)]
        return not any(_states_in(argument, model) for argument in timed)
    if not _states_in(use, model):
        return times_where(use.lhs - use.rhs, sp.S.Zero, time) is not None
    return is_scheduled(use, model)


def is_scheduled(use: sp.Basic, model: Model) -> bool:
    """Whether it compares t with a time that the states hold, as `t >= last + 24` does."""
    if not isinstance(use, Relational) or isinstance(use, sp.Eq | sp.Ne):
        return False
    states = _states_in(use, model)
    steady = bool(states) and states.isdisjoint(model.moving_states)
    return steady and is_affine(use.lhs - use.rhs, frozenset([model.time]))


def _states_in(node: sp.Basic, model: Model) -> frozenset[sp.Symbol]:
    """With the hidden ones, which the model may not list yet."""
    return symbols_in(node).difference(model.parameters, [model.time])


def scheduled_times(formulas: Iterable[sp.Basic], model: Model) -> list[sp.Expr]:
    """Of all such comparisons among these."""
    time = model.time
    uses = dict.fromkeys(use for formula in formulas for use in uses_of_time(formula, time))
    gaps = [use.lhs - use.rhs for use in uses if is_scheduled(use, model)]
    return [Opaque(-replaced(gap, {time: sp.S.Zero})) / derivative(gap, time) for gap in gaps]
