"""Gathers what the exact simulation and the leaps of a network need."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import NamedTuple

import sympy as sp

from sdegen.model.record import Model
from sdegen.model.symbols import slot
from sdegen.symbolic.algebra.calculus import derivative, symbols_in
from sdegen.symbolic.algebra.nodes import Branch, Largest, Opaque, above, dot
from sdegen.symbolic.algebra.rewrite import to_core
from sdegen.symbolic.networks.steepness import largest_jump, steepness_of
from sdegen.symbolic.networks.thinning import Thinning, derive_thinning
from sdegen.symbolic.networks.watched import Record, conditions_of, records_of, switching_formulas
from sdegen.symbolic.path.grids import Grids
from sdegen.symbolic.path.hidden import Hidden
from sdegen.symbolic.path.known_times import scheduled_times
from sdegen.symbolic.steps.boundary import Interval


class Network(NamedTuple):
    """Of a model whose jumps can be exact."""

    thinning: Thinning | None
    proposed: tuple[sp.Expr, ...]  # by process: its rate, or the bound that is thinned
    scheduled: tuple[sp.Expr, ...]  # the times that states hold, at which something may switch
    leaping: Mapping[int, Mapping[int, sp.Expr]]  # by process that may leap: what it adds to states
    abrupt: tuple[int, ...]  # those whose sizes read such a state
    units: Mapping[int, sp.Expr]  # these two are by state that they change: its largest jump
    steepness: Mapping[int, sp.Expr]
    at_record: sp.Expr  # 1 if a leap could pass a record of a running extreme
    retreat: sp.Expr  # one over the time in which a falling count may still set a record
    on_grid: Mapping[int, sp.Expr]  # those that are no whole numbers, at the end of a leap


def schedule_of(model: Model, hidden: Hidden) -> list[sp.Expr]:
    """As in `Network`."""
    integrands = model.drift[hidden.visible : hidden.stepped]
    return scheduled_times([*hidden.rates, *integrands, *conditions_of(hidden)], model)


def derive_network(
    model: Model, hidden: Hidden, rates: tuple[sp.Expr, ...], ranges: tuple[Interval, ...]
) -> Network:
    """`rates` are as they are computed, and `ranges` are those that the states are clipped to."""
    thinning, leaping = derive_thinning(rates, model), _leaping(model, hidden)
    species, indices = defaultdict[sp.Symbol, list[sp.Expr]](list), model.state_indices
    for i, size in (entry for sizes in leaping.values() for entry in sizes.items()):
        species[model.states[i]].append(size)
    ends = [(name, end) for name in species for end in ranges[indices[name]]]
    bounds = [(above(name, end), sp.true) for name, end in ends if end not in (sp.oo, -sp.oo)]
    watched, records = [*switching_formulas(model, hidden), *bounds], [*records_of(model, hidden)]
    steepness = steepness_of(species, hidden.rates, watched, records, model.time)
    proposed = dict(enumerate(rates)) | dict(thinning.bounds if thinning else {})
    return Network(
        thinning=thinning,
        proposed=tuple(proposed.values()),
        scheduled=tuple(schedule_of(model, hidden)),
        leaping=leaping,
        abrupt=tuple(_abrupt(model, hidden, species.keys(), bool(thinning))),
        units={indices[name]: largest_jump(sizes) for name, sizes in species.items()},
        steepness={indices[name]: value for name, value in steepness.items()},
        at_record=Largest(*map(_is_near, records)),
        retreat=Largest(*(_retreat(own, model, leaping) for own in records if own.range != 0)),
        on_grid=_on_grid(model, hidden, species),
    )


def _leaping(model: Model, hidden: Hidden) -> dict[int, dict[int, sp.Expr]]:
    """Those with constant sizes. They may also add to the scores, which are not visible states."""
    found = {}
    for j, jump in enumerate(model.jumps):
        sizes = {i: size for i, size in jump.sizes.items() if i < hidden.visible}
        constant = all(symbols_in(size) <= model.parameters.keys() for size in sizes.values())
        if sizes and constant and model.walls.keys().isdisjoint(sizes):
            found[j] = {i: to_core(size) for i, size in sizes.items()}
    return found


def _abrupt(model: Model, hidden: Hidden, species: Set[sp.Symbol], varying: bool) -> Iterator[int]:
    """A jump that sets a clock is so too, where a leap holds the time still for rates that vary."""
    for j, jump in enumerate(model.jumps):
        read = {i: symbols_in(size) for i, size in jump.sizes.items()}
        sets_a_clock = varying and any(model.time in names for names in read.values())
        if sets_a_clock or any(species & names for i, names in read.items() if i < hidden.visible):
            yield j


def _retreat(record: Record, model: Model, leaping: Mapping[int, Mapping[int, sp.Expr]]) -> sp.Expr:
    """After a dose or a switch, noise outruns the fall for a moment. Longer leaps all miss that.

    The moment lasts for variance / speed², and rises by variance / speed. Leaps grow with the
    square of the gap in those units, since the chance of a return falls exponentially in it.
    """
    moves = []
    for j, sizes in leaping.items():
        slopes = ((derivative(record.value, model.states[i]), size) for i, size in sizes.items())
        if (move := sp.Add(*(slope * size for slope, size in slopes))) != 0:
            moves.append((Opaque(move), slot("count", j)))
    if not moves:
        return sp.S.Zero
    speed = Opaque(Largest(-record.sign * dot(moves)))
    variance = Opaque(dot((move**2, rate) for move, rate in moves))
    return Branch(
        record.is_read, variance * speed**2 / Opaque(variance + speed * record.gap) ** 2, 0
    )


def _is_near(record: Record) -> sp.Expr:
    return Branch(record.is_read, Branch(above(record.range, record.gap), 1, 0), 0)


def _on_grid(model: Model, hidden: Hidden, species: Iterable[sp.Symbol]) -> dict[int, sp.Expr]:
    grids, found = Grids(model, hidden), {}
    for name in (name for name in species if not grids.is_whole(name)):
        i = model.state_indices[name]
        now, origin = slot("x", i), slot("leap_origin", i)
        kept = grids.kept(name, origin + Opaque(now - origin))
        found[i] = Branch(above(slot("firing"), 0), kept, now)
    return found
