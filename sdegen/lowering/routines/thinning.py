"""Lowers what exact jumps need of time: bounds on rates that vary, and times that states hold."""

from collections.abc import Iterator

import sympy as sp

from sdegen.lowering.context import Context, each
from sdegen.lowering.program import Routine
from sdegen.lowering.schedule import Store
from sdegen.model.sharing import extreme
from sdegen.model.symbols import slot
from sdegen.symbolic.algebra.nodes import Branch, Opaque, above
from sdegen.symbolic.derive import Derivation


def timing_routines(derivation: Derivation, context: Context) -> Iterator[Routine]:
    """Those that templates/engine/thinning.pxi calls."""
    assert derivation.path is not None
    here, routine = context.within(derivation.boundary.reported), context.emitter.routine
    network, rates = derivation.network, derivation.path.rates
    if times := [*map(Opaque, network.scheduled)]:
        first = extreme(sp.Min, [Branch(above(time, slot("ahead")), time, sp.oo) for time in times])
        stores = [Store("g->scheduled", here(first))]
        yield routine("find_scheduled", "The next of the times that the states hold.", stores)
    if not (thinning := network.thinning):
        return
    lows, highs = zip(*thinning.forcing, strict=True) if thinning.forcing else ((), ())
    stores = each("g->forcing_low", map(here, lows)) + each("g->forcing_high", map(here, highs))
    stores.append(Store("g->slack", here(thinning.slack)))
    yield routine("enclose_forcing", "The range of each function of t over the window.", stores)
    stores = [Store(f"g->bound[{j}]", here(bound)) for j, bound in thinning.bounds.items()]
    stores += [Store(f"g->true_rate[{j}]", here(rates[j])) for j in thinning.bounds]
    yield routine("measure_varying", "The rates that vary in time, and their bounds.", stores)
