"""Lowers the rates of counting processes, and the jumps of a model that is simulated exactly."""

from collections import defaultdict
from collections.abc import Iterator

import sympy as sp

from sdegen.lowering.context import Context, each, stores_of
from sdegen.lowering.emit import Store
from sdegen.lowering.program import JumpLayout, Routine
from sdegen.model.symbols import slot
from sdegen.symbolic.calculus import symbols_in
from sdegen.symbolic.derive import Derivation
from sdegen.symbolic.nodes import Select, above

# Past this many rates, updating those that a jump touches costs less than computing them all.
_MOST_AT_ONCE = 96


def jump_layout(derivation: Derivation) -> JumpLayout | None:
    """What the templates need to know of the counting processes."""
    model, hidden = derivation.ito.model, derivation.ito.hidden
    if not model.jumps:
        return None
    large = hidden.exact and len(model.jumps) > _MOST_AT_ONCE
    readers = defaultdict(set)
    for j, rate in enumerate(hidden.rates if large else ()):
        for name in symbols_in(rate):
            readers[name].add(j)
    # A size that is a number can neither fail nor need a draw.
    apart = [
        not hidden.exact
        or any(i in model.walls or not size.is_Number for i, size in jump.sizes.items())
        for jump in model.jumps
    ]
    listed = list(zip(model.jumps, apart, strict=True)) if large else []
    return JumpLayout(
        processes=len(model.jumps),
        exact=hidden.exact,
        apart=tuple(j for j, own in enumerate(apart) if own),
        touched=tuple(
            tuple(sorted(set().union(*(readers[model.states[i]] for i in jump.sizes))))
            for jump, _ in listed
        ),
        changes=tuple(
            tuple((i, float(size)) for i, size in jump.sizes.items() if not own)
            for jump, own in listed
        ),
    )


def jump_routines(
    derivation: Derivation, layout: JumpLayout, context: Context
) -> Iterator[Routine]:
    """Rates see the states clipped to their bounds."""
    assert derivation.path is not None
    model, routine = derivation.ito.model, context.emitter.routine
    here = context.within(derivation.boundary.reported)
    rates = each("g.rate", map(here, derivation.path.rates))
    if layout.touched:
        yield from (routine(f"rate_{j}", "One process's.", [own]) for j, own in enumerate(rates))
    else:
        yield routine("measure_rates", "Of every counting process.", rates)
    if not layout.exact:
        return
    integrals = range(derivation.ito.hidden.visible, derivation.ito.hidden.stepped)
    if integrals:
        stores = [Store(f"g.next[{i}]", here(model.drift[i])) for i in integrals]
        yield routine("measure_integrands", "They are constant until the next jump.", stores)
    if layout.touched:
        return
    changes = defaultdict(list)
    target = slot("target")
    for j, jump in enumerate(model.jumps):
        below = above(target, slot("cumulative", j), strictly=False)
        chosen = sp.And(below, above(slot("cumulative", j + 1), target))
        for i, size in () if j in layout.apart else jump.sizes.items():
            changes[slot("x", i)].append(Select(chosen, size, 0))
    if changes:
        ends = {state: state + sp.Add(*own) for state, own in changes.items()}
        yield routine(
            "jump", "That of the process whose share holds `target`.", stores_of(ends, here)
        )
