"""Lists what a leap could pass unseen, beside the rates: conditions, integrands and records."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp
from sympy.core.relational import Relational

from sdegen.model.record import Model
from sdegen.model.symbols import setting, slot
from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.nodes import Opaque, above, magnitude
from sdegen.symbolic.algebra.walk import as_written, distinct_nodes, replaced
from sdegen.symbolic.path.hidden import Extreme, FirstTime, Hidden, is_set


class Record(NamedTuple):
    """A running extreme, whose record is a threshold that moves."""

    value: sp.Expr
    sign: int  # -1 for a least value
    gap: sp.Expr  # from the record
    range: sp.Expr  # that a leap may cover even at the record
    is_read: sp.Basic  # by the call


def conditions_of(hidden: Hidden) -> list[sp.Basic]:
    """Of the events, and of the first times that have yet to come."""
    events = [event.condition for event in hidden.events[: hidden.first_jump]]
    return [condition for condition in events if condition is not None] + [
        sp.And(first.condition, is_set(first.flag).negated, evaluate=False)
        for first in hidden.watchers
        if isinstance(first, FirstTime)
    ]


def switching_formulas(model: Model, hidden: Hidden) -> Iterator[tuple[sp.Basic, sp.Basic]]:
    """Each whose thresholds and switches matter, and the condition under which they do."""
    values = {own.state: own.value for own in _extremes(hidden)}
    yield from ((replaced(test, values), sp.true) for test in conditions_of(hidden))
    for i in range(hidden.visible, hidden.stepped):
        if i not in hidden.compensators:
            yield as_written(model.drift[i]), _is_read(i)
    for state, value in values.items():
        is_read = _is_read(model.state_indices[state])
        yield value, is_read
        for column in model.observables.values():
            tests = (node for node in distinct_nodes([column]) if _compares(node, state, model))
            yield from ((replaced(as_written(test), values), is_read) for test in tests)


def records_of(model: Model, hidden: Hidden) -> Iterator[Record]:
    """Those whose values are read. Comparing one with a constant gives a plain threshold.

    A record that is read by itself need only be resolved beside how far it has moved, so a count
    can leap on its way up. A difference from it, as in a drawdown, may be far smaller than that.
    """
    others = [own.watched for own in hidden.watchers] + [own.value for own in hidden.readings]
    formulas = [*model.observables.values(), *others, *model.drift]
    for state, sign, value, _ in _extremes(hidden):
        readers = [own for own in formulas if state in symbols_in(own)]
        tests = [node for node in distinct_nodes(readers) if _compares(node, state, model)]
        rest = (replaced(own, dict.fromkeys(tests, sp.true)) for own in readers)
        if any(state in symbols_in(own) for own in rest):
            i, names = model.state_indices[state], {state, model.time, *model.parameters}
            alone = all(own not in others and symbols_in(own) <= names for own in readers)
            moved = magnitude(Opaque(state - slot("start", i))) if alone else sp.S.Zero
            yield Record(value, sign, magnitude(Opaque(state) - Opaque(value)), moved, _is_read(i))


def _extremes(hidden: Hidden) -> list[Extreme]:
    return [own for own in hidden.watchers if isinstance(own, Extreme)]


def _compares(node: sp.Basic, state: sp.Symbol, model: Model) -> bool:
    """Whether it compares this state with a constant."""
    return isinstance(node, Relational) and symbols_in(node) - model.parameters.keys() == {state}


def _is_read(state: int) -> sp.Basic:
    return above(sp.S.Half, setting("idle", state))
