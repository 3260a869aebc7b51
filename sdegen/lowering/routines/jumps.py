"""Lowers counting processes, and chooses how a model that is simulated exactly finds its jumps."""

from collections.abc import Iterator

from sdegen.lowering.context import Context, each
from sdegen.lowering.program import JumpLayout, Routine
from sdegen.lowering.routines.jump_scan import scan_layout, scan_routines
from sdegen.lowering.routines.jump_sizes import sizes_of
from sdegen.lowering.routines.jump_tree import touched_rates, tree_layout, tree_routines
from sdegen.lowering.routines.leaps import leap_routines
from sdegen.lowering.routines.thinning import timing_routines
from sdegen.lowering.schedule import Store
from sdegen.symbolic.derive import Derivation

# What a jump costs in a tree, and what each rate that it touches adds. A scan costs 1 for each
# rate, and for each size that it computes.
_TREE_COST, _TOUCH_COST = 30, 10
_JUMP_COST = 6  # that any jump adds to those


def jump_layout(derivation: Derivation) -> JumpLayout | None:
    """What the templates need to know of the counting processes."""
    count = len(derivation.ito.model.jumps)
    if not count:
        return None
    if not derivation.ito.hidden.exact:
        return JumpLayout(count, exact=False, apart=tuple(range(count)))
    touched = touched_rates(derivation)
    scanned = count + sum(bool(sizes.computed) for sizes in sizes_of(derivation))
    in_tree = _TREE_COST + _TOUCH_COST * sum(map(len, touched)) / count
    layout = tree_layout(derivation, touched) if in_tree < scanned else scan_layout(derivation)
    thinning = derivation.network.thinning
    return layout._replace(
        varying=tuple(thinning.bounds if thinning else ()),
        forcing=len(thinning.forcing if thinning else ()),
        abrupt=derivation.network.abrupt,
        has_records=derivation.network.at_record != 0,
        may_leap=bool(derivation.network.leaping),
        scan_cost=(_JUMP_COST + scanned) / (_JUMP_COST + min(scanned, in_tree)),
    )


def jump_routines(
    derivation: Derivation, layout: JumpLayout, context: Context
) -> Iterator[Routine]:
    """The routines for rates and jumps. They see the states clipped to their bounds."""
    assert derivation.path is not None
    if not layout.touched:  # a tree holds them
        rates = map(context.within(derivation.boundary.reported), derivation.path.rates)
        yield context.emitter.routine("list_rates", "Of every process.", each("g->rate", rates))
    if layout.exact:
        yield from exact_routines(derivation, layout, context)


def exact_routines(
    derivation: Derivation, layout: JumpLayout, context: Context
) -> Iterator[Routine]:
    """Those of Gillespie's method, and of leaps."""
    hidden, routine = derivation.ito.hidden, context.emitter.routine
    here = context.within(derivation.boundary.reported)
    if integrals := range(hidden.visible, hidden.stepped):
        stores = [Store(f"g->next[{i}]", here(derivation.ito.model.drift[i])) for i in integrals]
        yield routine("measure_integrands", "They are constant until the next jump.", stores)
    yield from (tree_routines if layout.touched else scan_routines)(derivation, layout, context)
    yield from timing_routines(derivation, context)
    yield from leap_routines(derivation, context)
