"""Lowers a large exact network, in which a jump updates the rates that it touches in a tree.

A rate is split into a scale and linear factors. The kernel reads the factors from a list, as a call
that differs from jump to jump is mispredicted. By mass action, that leaves a constant scale.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import sympy as sp

from sdegen.lowering.context import Context
from sdegen.lowering.program import Factor, JumpLayout, Routine
from sdegen.lowering.routines.jump_sizes import sizes_of
from sdegen.lowering.schedule import Store
from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.derive import Derivation
from sdegen.symbolic.steps.boundary import Interval

_MOST_FACTORS = 3
_UNIT = Factor(0, 0.0, 1.0)


def touched_rates(derivation: Derivation) -> list[tuple[int, ...]]:
    """For each process, the indices of the rates that its jump changes."""
    model, readers = derivation.ito.model, defaultdict(set)
    for j, rate in enumerate(derivation.ito.hidden.rates):
        for name in symbols_in(rate):
            readers[name].add(j)
    return [
        tuple(sorted(set().union(*(readers[model.states[i]] for i in jump.sizes))))
        for jump in model.jumps
    ]


def tree_layout(derivation: Derivation, touched: Sequence[tuple[int, ...]]) -> JumpLayout:
    """The layout of a tree. A jump that does more than add whole numbers runs as an event."""
    ranges, states = _numeric_ranges(derivation), derivation.ito.model.states
    sizes, rates = sizes_of(derivation), _split_rates(derivation)
    listed = [not change.computed and change.whole.keys() <= ranges.keys() for change in sizes]
    most = max(1, *(len(factors) for _, factors in rates))
    bounded = any(interval != Interval() for interval in ranges.values())
    ends = [ranges.get(i, Interval()) for i in range(len(states))] if bounded else []
    return JumpLayout(
        processes=len(sizes),
        exact=True,
        apart=tuple(j for j, is_listed in enumerate(listed) if not is_listed),
        touched=tuple(touched),
        changes=tuple(
            tuple(change.whole.items()) if plain else ()
            for change, plain in zip(sizes, listed, strict=True)
        ),
        factors=tuple((*factors, *[_UNIT] * (most - len(factors))) for _, factors in rates),
        rescaled=tuple(
            j for j, (scale, _) in enumerate(rates) if not symbols_in(scale).isdisjoint(states)
        ),
        ranges=tuple((float(interval.lower), float(interval.upper)) for interval in ends),
    )


def tree_routines(
    derivation: Derivation, layout: JumpLayout, context: Context
) -> Iterator[Routine]:
    """The routines that compute the scale of each rate."""
    here, routine = context.within(derivation.boundary.reported), context.emitter.routine
    scales = {
        j: Store(f"g->scale[{j}]", here(scale))
        for j, (scale, _) in enumerate(_split_rates(derivation))
    }
    for j in layout.rescaled:
        yield routine(f"scale_{j}", "Of one rate.", [scales.pop(j)])
    yield routine("measure_scales", "Those that no jump changes.", [*scales.values()])


def _numeric_ranges(derivation: Derivation) -> dict[int, Interval]:
    """The ranges whose ends are plain numbers. The kernel can clip those states from a list."""
    ranges = enumerate(derivation.boundary.reported)
    return {
        i: interval
        for i, interval in ranges
        if interval.lower.is_Number and interval.upper.is_Number
    }


def _split_rates(derivation: Derivation) -> list[tuple[sp.Expr, list[Factor]]]:
    places = {derivation.ito.model.states[i]: i for i in _numeric_ranges(derivation)}
    return [_split(rate, places) for rate in derivation.network.proposed]


def _split(rate: sp.Expr, places: Mapping[sp.Symbol, int]) -> tuple[sp.Expr, list[Factor]]:
    rest: list[sp.Expr] = []
    factors: list[Factor] = []
    for part in sp.Mul.make_args(rate):
        base, power = part.args if part.is_Pow else (part, sp.S.One)
        offset, term = base.as_coeff_Add()
        slope, state = term.as_coeff_Mul()
        if state in places and power.is_Integer and 0 < power <= _MOST_FACTORS - len(factors):
            factors += [Factor(places[state], float(slope), float(offset))] * int(power)
        else:
            rest.append(part)
    return sp.Mul(*rest), factors
