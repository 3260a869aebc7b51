"""Lowers what leaps need of a network, beside its rates."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

import sympy as sp

from sdegen.common.kernel_interface import SCARCE
from sdegen.lowering.context import Context
from sdegen.lowering.graph import Value
from sdegen.lowering.program import Routine
from sdegen.lowering.schedule import Store
from sdegen.model.symbols import slot
from sdegen.symbolic.algebra.nodes import Largest, Opaque, dot, magnitude, smallest
from sdegen.symbolic.algebra.rewrite import to_core
from sdegen.symbolic.derive import Derivation
from sdegen.symbolic.networks.network import Network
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
    stores.append(Store("g->at_record", here(network.at_record)))
    yield routine("measure_steepness", "What one more of each changes, in relative terms.", stores)
    yield from _stoichiometry_routines(network, len(hidden.rates), context)
    if network.retreat != 0:
        stores = [Store("g->between", here(Largest(slot("between"), network.retreat)))]
        yield routine("measure_retreat", "Raises the turnover just after a record.", stores)
    if network.on_grid:
        stores = [Store(f"g->x[{i}]", here(own)) for i, own in network.on_grid.items()]
        yield routine("settle_counts", "A sum of fractions keeps no rounding error.", stores)
    if flags := {own.time.flag for own in hidden.readings if isinstance(own.time, FirstTime)}:
        stores = [Store("g->between", here(sp.Add(*flags)))]
        yield routine("count_first_times", "Those that have come, and are read at.", stores)
    if stores := _score_stores(derivation, context):
        yield routine("score_leap", "Each score gains what so many jumps would add.", stores)


def _stoichiometry_routines(
    network: Network, processes: int, context: Context
) -> Iterator[Routine]:
    plain, routine = context.plain, context.emitter.routine
    sizes_of = defaultdict[int, dict[int, sp.Expr]](dict)  # by state, then by process
    stores = []
    for j in range(processes):
        strains, scarcities = [], []
        for i, size in network.leaping.get(j, {}).items():
            sizes_of[i][j], largest = size, network.units[i]
            unit = (
                largest
                if largest == magnitude(size)
                else smallest(largest, _ALIKE * magnitude(size))
            )
            strains.append(magnitude(size) * slot("steepness", i))
            scarcities.append(Opaque(SCARCE * unit) * slot("steepness", i))
        stores.append(Store(f"g->strain[{j}]", plain(Largest(*strains))))
        stores.append(Store(f"g->scarcity[{j}]", plain(Largest(*scarcities) if strains else sp.oo)))
    yield routine("measure_strains", "Of each process, on the species that it changes.", stores)

    def total(i: int, weight: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        return dot((weight(size), slot("count", j)) for j, size in sizes_of[i].items())

    def steepest(amounts: Iterable[sp.Expr]) -> list[Store]:
        shares = (
            Opaque(own) * slot("steepness", i) for i, own in zip(sizes_of, amounts, strict=True)
        )
        return [Store("g->between", plain(Largest(*shares)))]

    stores = steepest(total(i, magnitude) for i in sizes_of)
    yield routine("measure_turnover", "The largest share of a species that `count` moves.", stores)
    stores = [
        Store(f"g->x[{i}]", plain(slot("leap_origin", i) + Opaque(total(i, sp.S))))
        for i in sizes_of
    ]
    yield routine("move_species", "From where the leap began, by each process's `count`.", stores)
    stores = steepest(magnitude(slot("x", i) - slot("leap_origin", i)) for i in sizes_of)
    yield routine("measure_overreach", "Above 1, that has passed a zero or a threshold.", stores)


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
