"""Lowers the rates of counting processes, and the jumps of a model that is simulated exactly."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate

import sympy as sp

from sdegen.lowering.context import Context, each
from sdegen.lowering.emit import Store
from sdegen.lowering.graph import Value
from sdegen.lowering.program import JumpLayout, Routine
from sdegen.model.symbols import slot
from sdegen.symbolic.calculus import symbols_in
from sdegen.symbolic.derive import Derivation

# Past this many rates, updating those that a jump touches costs less than computing them all.
_MOST_AT_ONCE = 150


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
    # A size that is a whole number can neither fail, nor need a draw, nor be rounded.
    apart = [
        not hidden.exact
        or any(i in model.walls or not _is_whole(size) for i, size in jump.sizes.items())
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


def _is_whole(size: sp.Expr) -> bool:
    return bool(size.is_Number and size != 0 and float(size).is_integer() and abs(size) < 2**40)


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
    if not layout.touched:
        stores = _exact_step(derivation, layout, [own.value for own in rates], context)
        yield routine(
            "jump", "To the next jump or stop. A bad rate makes `next_clock` NaN.", stores
        )


def _exact_step(
    derivation: Derivation, layout: JumpLayout, rates: Sequence[Value], context: Context
) -> list[Store]:
    """From the variates `dt`, which is exponential, and `target`, which is uniform."""
    apply, number, plain = context.graph.apply, context.graph.number, context.plain
    # A rate that is a state itself would be read again, after the jump had changed it.
    sums = [*accumulate([apply("vabs", rates[0]), *rates[1:]], functools.partial(apply, "+"))]
    least = functools.reduce(functools.partial(apply, "vmin"), rates)
    sound = apply(
        "&", apply("less_equal", number(0.0), least), apply("less", sums[-1], number(math.inf))
    )
    total = apply("where", sound, apply("vabs", sums[-1]), number(math.nan))
    wait = apply("*", plain(slot("dt")), apply("recip", total))
    end = apply("vmin", plain(slot("stop")), apply("+", plain(slot("clock")), wait))
    share = apply("*", plain(slot("target")), total)
    target = apply("where", apply("less", end, plain(slot("stop"))), share, number(math.inf))
    reached = [apply("less", target, own) for own in sums]

    changes: dict[int, dict[int, float]] = defaultdict(dict)
    for j, jump in enumerate(derivation.ito.model.jumps):
        for i, size in () if j in layout.apart else jump.sizes.items():
            changes[i][j] = float(size)
    # The states come last, as the rates are computed from them.
    stores = [Store("g.next_clock", end)]
    if layout.apart:
        stores += [Store(f"g.cumulative[{j}]", own) for j, own in enumerate(sums, 1)]
        stores.append(Store("g.target", target))
    for i, sizes in changes.items():
        # Just the sums from the chosen process on are reached, so these steps add up to its size.
        steps = {
            j: sizes.get(j, 0) - sizes.get(j + 1, 0) for k in sizes for j in (k - 1, k) if j >= 0
        }
        terms = [
            apply("where", reached[j], number(own), number(0.0)) for j, own in steps.items() if own
        ]
        change = functools.reduce(functools.partial(apply, "+"), terms)
        stores.append(Store(f"g.x[{i}]", apply("+", plain(slot("x", i)), change)))
    return stores
