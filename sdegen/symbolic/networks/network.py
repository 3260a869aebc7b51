"""Gathers what the exact simulation and the leaps of a network need."""

from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp

from sdegen.model.record import Model
from sdegen.symbolic.algebra.nodes import above
from sdegen.symbolic.networks.steepness import steepness_of
from sdegen.symbolic.networks.thinning import Thinning, derive_thinning
from sdegen.symbolic.path.hidden import FirstTime, Hidden, is_set
from sdegen.symbolic.path.known_times import scheduled_times
from sdegen.symbolic.steps.boundary import Interval

_LARGEST_SIZE = 2**40


class Network(NamedTuple):
    """Of a model whose jumps can be exact."""

    thinning: Thinning | None
    proposed: tuple[sp.Expr, ...]  # by process: its rate, or the bound that is thinned
    scheduled: tuple[sp.Expr, ...]  # the times that states hold, at which something may switch
    leaping: Mapping[int, Mapping[int, float]]  # by process that may leap: what it adds to states
    steepness: Mapping[int, sp.Expr]  # by state that they change


def is_whole(size: sp.Expr) -> bool:
    """Whether a jump of this size can neither fail, nor need a draw, nor be rounded."""
    is_integer = size.is_Number and size != 0 and float(size).is_integer()
    return bool(is_integer and abs(size) < _LARGEST_SIZE)


def schedule_of(model: Model, hidden: Hidden) -> list[sp.Expr]:
    """As in `Network`."""
    integrands = model.drift[hidden.visible : hidden.stepped]
    return scheduled_times([*hidden.rates, *integrands, *_conditions(hidden)], model)


def derive_network(
    model: Model, hidden: Hidden, rates: tuple[sp.Expr, ...], ranges: tuple[Interval, ...]
) -> Network:
    """`rates` are as they are computed, and `ranges` are those that the states are clipped to."""
    thinning, leaping = derive_thinning(rates, model), _leaping(model, hidden)
    species = {model.states[i]: i for i in sorted(set[int]().union(*leaping.values()))}
    ends = [(name, end) for name, i in species.items() for end in ranges[i][:2]]
    bounds = [above(name, end) for name, end in ends if end not in (sp.oo, -sp.oo)]
    steepness = steepness_of(species, hidden.rates, [*_conditions(hidden), *bounds], model.time)
    proposed = dict(enumerate(rates)) | dict(thinning.bounds if thinning else {})
    return Network(
        thinning=thinning,
        proposed=tuple(proposed.values()),
        scheduled=tuple(schedule_of(model, hidden)),
        leaping=leaping,
        steepness={species[name]: value for name, value in steepness.items()},
    )


def _leaping(model: Model, hidden: Hidden) -> dict[int, dict[int, float]]:
    """A jump may also add to the scores, which are not among the visible states."""
    found = {}
    for j, jump in enumerate(model.jumps):
        sizes = {i: size for i, size in jump.sizes.items() if i < hidden.visible}
        if sizes and all(map(is_whole, sizes.values())) and model.walls.keys().isdisjoint(sizes):
            found[j] = {i: float(size) for i, size in sizes.items()}
    return found


def _conditions(hidden: Hidden) -> list[sp.Basic]:
    """Of the events, and of the first times that have yet to come."""
    events = [event.condition for event in hidden.events[: hidden.first_jump]]
    return [condition for condition in events if condition is not None] + [
        sp.And(first.condition, is_set(first.flag).negated, evaluate=False)
        for first in hidden.watchers
        if isinstance(first, FirstTime)
    ]
