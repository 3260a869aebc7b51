"""What the states that hiding.py adds to a model are for.

The states are then the user's, the integrals, and last the memory, which no step changes.
"""

from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp

from sdegen.model.record import Event, Model
from sdegen.model.symbols import slot
from sdegen.symbolic.algebra.nodes import above
from sdegen.symbolic.path.proxies import Proxy


class Extreme(NamedTuple):
    """`state` holds the largest `value` so far, or the least if `sign` is -1."""

    state: sp.Symbol
    sign: int
    value: sp.Expr
    proxy: Proxy | None = None

    @property
    def states(self) -> tuple[sp.Symbol, ...]:
        """All that it keeps."""
        return (self.state, self.proxy.state, self.proxy.seen) if self.proxy else (self.state,)

    @property
    def watched(self) -> sp.Basic:
        """The expression that decides `state`."""
        return self.value


class FirstTime(NamedTuple):
    """`state` holds the time at which `condition` first held, once `flag` is set."""

    state: sp.Symbol
    flag: sp.Symbol
    condition: sp.Basic

    @property
    def watched(self) -> sp.Basic:
        """The condition that decides `state`."""
        return self.condition


class Reading(NamedTuple):
    """At `time`, `value` is added to `state`, and 1 to `flag`, which is the next state."""

    state: sp.Symbol
    flag: sp.Symbol
    value: sp.Expr
    time: sp.Expr | FirstTime
    factors: tuple[str, ...] = ()  # parameters and tables in `value` that were written outside it


class Hidden(NamedTuple):
    """What the states beyond the user's are for. Each record may use those before it."""

    visible: int  # how many states are the user's
    stepped: int  # how many are the user's or integrals; the rest are memory
    watchers: tuple[Extreme | FirstTime, ...]
    readings: tuple[Reading, ...]
    stop_time: sp.Symbol | None
    events: tuple[Event, ...]  # the user's, with what `once` and `stop` imply, then our own
    rates: tuple[sp.Expr, ...]  # by process. The jumps are the last of `events`.
    exact: bool  # else each process has a state that counts down its integrated rate
    compensators: tuple[int, ...] = ()  # the states that hold those of `Model`

    @property
    def first_jump(self) -> int:
        """The index in `events` of the first jump."""
        return len(self.events) - len(self.rates)


def is_set(flag: sp.Symbol) -> sp.Basic:
    """Whether a state that is 0 or 1 is 1."""
    return above(flag, sp.S.Half)


def influences(model: Model, hidden: Hidden) -> Mapping[int, list[sp.Basic]]:
    """For each state, the expressions that decide how it jumps.

    The key -1 stands for every state, since a stop affects them all.
    """
    indices = model.state_indices
    found: dict[int, list[sp.Basic]] = {}
    for number, event in enumerate(hidden.events):
        causes = [] if event.condition is None else [event.condition]
        causes += [slot("chance")] * (number >= hidden.first_jump)
        for i, value in event.assignments.items():
            found.setdefault(i, []).extend([value, *causes])
        found.setdefault(-1, []).extend(causes * event.stop)
    for record in *hidden.watchers, *hidden.readings:
        causes = [record.value if isinstance(record, Reading) else record.watched]
        if isinstance(record, Reading) and isinstance(record.time, FirstTime):
            causes.append(record.time.flag)
        if isinstance(record, Extreme) and record.proxy:
            causes += record.states
        for state in record.states if isinstance(record, Extreme) else (record.state, record.flag):
            found[indices[state]] = causes
    return found
