"""Writes a file's events as sdegen's own, with states for what SBML has them remember.

Events that interact go through a queue. A trigger only marks its event as pending and keeps its
values. One pending event is then executed at a time, and all triggers are tested before the next.
"""

from collections.abc import Collection, Sequence

import sympy as sp

from sdegen.model.events import WrittenEvent, at, when
from sdegen.model.laws import Provided
from sdegen.model.sbml.events import FileEvent, effect
from sdegen.model.sbml.interactions import find_interactions
from sdegen.model.sbml.operators import negated
from sdegen.model.sbml.symbols import symbol
from sdegen.model.sbml.values import Values

Assignments = dict[sp.Symbol, sp.Expr]


class Schedule:
    """The `events` of the SDE, and the states of their `memory` with the start of each."""

    def __init__(self, events: Sequence[FileEvent], values: Values, counted: Collection[str]):
        self.events: list[WrittenEvent] = []
        self.memory: Assignments = {}
        self._values, self._counted = values, counted
        queue, involved = find_interactions(events, values)
        waiting: dict[int, tuple[sp.Symbol, Assignments]] = {}
        for i, event in enumerate(events):
            if event.moment and event.moment.is_strict and i in involved:
                event = event._replace(moment=None)  # `when` fires it after all else at its time
            if i in queue:
                waiting[i] = self._enqueue(event)
            else:
                self._on_trigger(event, effect(event.values, values, counted))
        if queue:
            self._execute_in_turn([waiting[i] for i in queue])

    def _state(self, name: str, start: int = 0) -> sp.Symbol:
        self.memory[symbol(name)] = sp.Integer(start)
        return symbol(name)

    def _on_trigger(
        self, event: FileEvent, assignments: Assignments, cancel: Assignments | None = None
    ) -> None:
        """Make `assignments` when the trigger turns true, and `cancel` when it turns false."""
        if event.moment is not None:
            self._at_moment(event, assignments)
        elif cancel is None and not event.held_before:
            self.events.append(when(event.trigger, assignments))
        else:
            held = self._state(f"{event.name}.triggered", int(event.held_before))
            self.events += [
                when(event.trigger & (held < 1), assignments | {held: 1}),
                when(negated(event.trigger) & (held > 0), (cancel or {}) | {held: 0}),
            ]

    def _at_moment(self, event: FileEvent, assignments: Assignments) -> None:
        assert event.moment is not None
        time, is_strict = event.moment
        if event.held_before:
            fires = time >= 0 if is_strict else time > 0
            if fires is sp.false:
                return
            assignments = {
                state: sp.Piecewise((new, fires), (state, True))
                for state, new in assignments.items()
            }
        elif not isinstance(event.trigger, sp.Eq):
            time = sp.Max(time, 0)  # a trigger that holds at the start fires there
        self.events.append(at(time, assignments))

    def _enqueue(self, event: FileEvent) -> tuple[sp.Symbol, Assignments]:
        """The state that says whether it is pending, and what its execution assigns."""
        pending = self._state(f"{event.name}.pending")
        # The memory holds one firing, so a path fails if its event is triggered again as it waits.
        marks: Assignments = {pending: Provided(sp.S.One, -pending)}
        new, states = dict(event.values), self._values.symbols.states.values()
        for name, value in event.values.items():
            is_fixed = value.free_symbols.isdisjoint(states)
            if event.element.getUseValuesFromTriggerTime() and not is_fixed:
                new[name] = self._state(f"{event.name}.new.{name}")
                marks[new[name]] = value
        persists = event.element.getLevel() < 3 or event.element.getTrigger().getPersistent()
        self._on_trigger(event, marks, {} if persists else {pending: sp.S.Zero})
        return pending, effect(new, self._values, self._counted)

    def _execute_in_turn(self, waiting: Sequence[tuple[sp.Symbol, Assignments]]) -> None:
        """Choosing takes a round of its own, in which the triggers see the last execution."""
        turn, places = self._state("next event"), list(enumerate(waiting, 1))
        first = sp.Piecewise(*((place, pending > 0) for place, (pending, _) in places), (0, True))
        some = sp.Add(*(pending for pending, _ in waiting)) > 0
        self.events.append(when(some & (turn < 1), {turn: first}))
        for place, (pending, assignments) in places:
            self.events.append(when(sp.Eq(turn, place), assignments | {pending: 0, turn: 0}))
