"""Tells whether a model of jumps alone can be simulated exactly, with no steps to choose."""

from collections.abc import Collection, Iterable, Iterator

import sympy as sp
from sympy.core.relational import Relational

from sdegen.model.record import Model
from sdegen.symbolic.calculus import symbols_in
from sdegen.symbolic.switching_times import times_where


def is_exact(model: Model, integrals: Collection[sp.Symbol], watched: Iterable[sp.Basic]) -> bool:
    """Whether the rates, and all that is `watched`, change only at jumps and at known times."""
    if not model.jumps or model.diffusion or any(drift != 0 for drift in model.drift):
        return False
    for expression in watched:
        if not symbols_in(expression).isdisjoint(integrals):
            return False
        for test in uses_of_time(expression, model.time):
            alone = isinstance(test, Relational) and symbols_in(test) <= {
                model.time,
                *model.parameters,
            }
            if not alone or times_where(test.lhs - test.rhs, sp.S.Zero, model.time) is None:
                return False
    return True


def uses_of_time(node: sp.Basic, time: sp.Symbol) -> Iterator[sp.Basic]:
    """The outermost comparisons that hold t, and t itself where it stands in none."""
    if time in symbols_in(node):
        if isinstance(node, Relational) or node == time:
            yield node
        else:
            yield from (use for part in node.args for use in uses_of_time(part, time))
