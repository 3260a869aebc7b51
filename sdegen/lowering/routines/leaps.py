"""Lowers what leaps need of a network, beside its rates."""

import functools
from collections import defaultdict
from collections.abc import Iterator

import sympy as sp

from sdegen.lowering.context import Context, each
from sdegen.lowering.graph import Value
from sdegen.lowering.program import Routine
from sdegen.lowering.schedule import Store
from sdegen.model.symbols import slot
from sdegen.symbolic.algebra.nodes import magnitude, smallest
from sdegen.symbolic.algebra.rewrite import to_core
from sdegen.symbolic.derive import Derivation
from sdegen.symbolic.path.hidden import FirstTime

# Jumps of one species whose sizes are within this factor turn exact together. If some leapt and
# others did not, its count would swing between them.
_ALIKE = 8


def leap_routines(derivation: Derivation, context: Context) -> Iterator[Routine]:
    """Those that templates/engine/leaps.pxi calls."""
    here, routine = context.within(derivation.boundary.reported), context.emitter.routine
    network, hidden = derivation.network, derivation.ito.hidden
    if not network.leaping:
        return
    stores = [Store(f"g->steepness[{i}]", here(own)) for i, own in network.steepness.items()]
    yield routine("measure_steepness", "What one more of each changes, in relative terms.", stores)
    if network.on_grid:
        stores = [Store(f"g->x[{i}]", here(own)) for i, own in network.on_grid.items()]
        yield routine("settle_counts", "A sum of fractions keeps no rounding error.", stores)
    if flags := {own.time.flag for own in hidden.readings if isinstance(own.time, FirstTime)}:
        stores = [Store("g->between", here(sp.Add(*flags)))]
        yield routine("count_first_times", "Those that have come, and are read at.", stores)
    if stores := _score_stores(derivation, context):
        yield routine("score_leap", "Each score gains what so many jumps would add.", stores)


def leap_size_stores(derivation: Derivation, context: Context) -> list[Store]:
    """They depend on the parameters alone."""
    network = derivation.network
    entries = [entry for sizes in network.leaping.values() for entry in sizes.items()]
    units = (smallest(network.units[i], _ALIKE * magnitude(size)) for i, size in entries)
    stores = each("c->leap_size", (context.plain(size) for _, size in entries))
    return stores + each("c->leap_unit", map(context.plain, units))


def _score_stores(derivation: Derivation, context: Context) -> list[Store]:
    model, apply = derivation.ito.model, context.graph.apply
    here, terms = context.within(derivation.boundary.reported), defaultdict[int, list[Value]](list)
    for j, jump in enumerate(model.jumps):
        for i in (i for i in jump.sizes if i >= derivation.ito.hidden.visible):
            # A rate of 0 has no logarithm, and no jumps.
            size = apply("finite_or_zero", here(to_core(jump.sizes[i])))
            terms[i].append(apply("*", size, context.plain(slot("scored", j))))
    add = functools.partial(apply, "+")
    return [
        Store(f"g->x[{i}]", functools.reduce(add, own, context.plain(context.states[i])))
        for i, own in terms.items()
    ]
