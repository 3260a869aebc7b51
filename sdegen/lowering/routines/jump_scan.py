"""Lowers a small exact network, in which each jump computes every rate and scans their sums."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from sdegen.lowering.context import Context
from sdegen.lowering.graph import Graph, Value
from sdegen.lowering.program import JumpLayout, Routine
from sdegen.lowering.routines.jump_sizes import sizes_of
from sdegen.lowering.schedule import Store
from sdegen.model.symbols import slot
from sdegen.symbolic.derive import Derivation


def scan_layout(derivation: Derivation) -> JumpLayout:
    """The layout of a scan. Only jumps that draw random numbers run as events."""
    jumps = derivation.ito.model.jumps
    apart = tuple(j for j, jump in enumerate(jumps) if jump.draws)
    return JumpLayout(len(jumps), exact=True, apart=apart)


def scan_routines(
    derivation: Derivation, layout: JumpLayout, context: Context
) -> Iterator[Routine]:
    """Process j jumps where `target` lies from `cumulative[j]` up to the next entry."""
    apply, routine = context.graph.apply, context.emitter.routine
    rates = [*map(context.within(derivation.boundary.reported), derivation.network.proposed)]
    sums = [*accumulate(rates, functools.partial(apply, "+"))]
    stores = [Store(f"g->cumulative[{j}]", total) for j, total in enumerate(sums, 1)]
    stores.append(Store("g->total_rate", sums[-1]))
    stores.append(Store("g->least_rate", functools.reduce(functools.partial(apply, "vmin"), rates)))
    yield routine("measure_rates", "Their running sums, and the least.", stores)
    yield from _jump_routines(derivation, layout, context)


def _jump_routines(
    derivation: Derivation, layout: JumpLayout, context: Context
) -> Iterator[Routine]:
    graph, plain, routine = context.graph, context.plain, context.emitter.routine
    apply, zero, one = graph.apply, graph.number(0.0), graph.number(1.0)
    here, states = context.within(derivation.boundary.reported), derivation.ito.model.states
    sums = [plain(slot("cumulative", j)) for j in range(1, layout.processes + 1)]
    target = plain(slot("target"))
    reached = [apply("where", apply("less", target, total), one, zero) for total in sums]
    chosen = [reached[0], *(apply("-", b, a) for a, b in pairwise(reached))]

    terms: dict[int, list[tuple[float, Value]]] = defaultdict(list)
    staged: dict[int, Value] = {}
    for j, sizes in enumerate(sizes_of(derivation)):
        if j in layout.apart:
            continue
        for i, size in sizes.whole.items():
            terms[i].append((size, chosen[j]))
        for i, value in sizes.computed.items():
            mine = apply("less", zero, chosen[j])
            staged[i] = apply("where", mine, here(value), staged.get(i, here(states[i])))

    starts = {i: here(states[i]) for i in terms} | {i: plain(slot("next", i)) for i in staged}
    if staged:
        zeros = [apply("*", zero, starts[i]) for i in staged]
        stores = [Store(f"g->next[{i}]", value) for i, value in staged.items()]
        stores.append(Store("g->nan_check", functools.reduce(functools.partial(apply, "+"), zeros)))
        yield routine("stage_jump", "The states whose jumps are no whole numbers.", stores)
    stores = [
        Store(f"g->x[{i}]", apply("+", start, _weighted(graph, terms[i])) if terms[i] else start)
        for i, start in sorted(starts.items())
    ]
    yield routine("jump", "Each lane takes that of its own process.", stores)


def _weighted(graph: Graph, terms: Sequence[tuple[float, Value]]) -> Value:
    """A sum of flags with these weights. At most one is set, so it is exact."""

    def scaled(weight: float, flag: Value) -> Value:
        return flag if weight == 1 else graph.apply("*", graph.number(weight), flag)

    first, *rest = sorted(terms, key=lambda term: term[0] != 1)
    total = scaled(*first)
    for weight, flag in rest:
        total = graph.apply("+" if weight > 0 else "-", total, scaled(abs(weight), flag))
    return total
