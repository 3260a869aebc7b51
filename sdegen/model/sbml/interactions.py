"""Finds the events whose outcome depends on how they take their turns within one instant."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from sdegen.model.sbml.events import FileEvent, effect
from sdegen.model.sbml.refusals import label, refuse
from sdegen.model.sbml.values import Values


class Interactions(NamedTuple):
    """Both hold places in the list of events."""

    queue: list[int]  # of those that must wait for their turn, from the highest priority down
    involved: set[int]  # those that share a state with another that may be due with them


def find_interactions(events: Sequence[FileEvent], values: Values) -> Interactions:
    """The kernel fires all that are due in list order, which SBML allows for most events."""
    triggers = [event.trigger.free_symbols for event in events]
    reads = [
        set().union(*(new.free_symbols for new in effect(event.values, values, ()).values()))
        | set().union(*(new.free_symbols for new in event.values.values()))
        for event in events
    ]
    groups = {i: {i} for i in range(len(events))}
    queued: set[int] = set()
    for (i, first), (j, second) in itertools.permutations(enumerate(events), 2):
        flips = not first.writes.isdisjoint(triggers[j])
        feeds = not first.writes.isdisjoint(reads[j])
        if not (flips or feeds or first.writes & second.writes) or not first.may_coincide(second):
            continue
        if j not in groups[i]:
            groups |= dict.fromkeys(merged := groups[i] | groups[j], merged)
        if flips or (feeds and second.element.getUseValuesFromTriggerTime()):
            queued |= {i, j}
    for i, group in groups.items():
        ranked = (j for j in sorted(group) if j > i and events[j].priority is not None)
        for j in ranked if events[i].priority is not None else ():
            if events[i].may_coincide(events[j]):
                _check_ranked(events[i], events[j])
                queued |= {i, j}

    def rank(i: int) -> tuple[sp.Expr, int]:
        priority = events[i].priority
        return -priority if priority is not None and priority.is_number else sp.oo, i

    return Interactions(sorted(queued, key=rank), {i for i in groups if len(groups[i]) > 1})


def _check_ranked(first: FileEvent, second: FileEvent) -> None:
    for event, other in (second, first), (first, second):
        assert event.priority is not None and other.priority is not None
        if not event.priority.is_number:
            problem = "is not a plain number"
        elif (event.priority - other.priority).is_zero:
            problem = "is a tie, which SBML breaks at random"
        else:
            continue
        refuse(
            event.element.getPriority(),
            f"{problem}. It matters, as {label(other.element)} may be due at the same instant and "
            "bears on the same values. Give the two events different numbers.",
        )
