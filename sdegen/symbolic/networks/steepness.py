"""Finds how much one more of a species changes the rates and the conditions, in relative terms.

One over that is how many could come or go before a rate vanishes or a threshold is met. By mass
action it is the species' own count. Leaps are measured against it; see docs/method.md.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from sdegen.common.kernel_interface import SCARCE
from sdegen.model.sharing import Shared, extreme, joined
from sdegen.symbolic.algebra.calculus import derivative, symbols_in
from sdegen.symbolic.algebra.nodes import Branch, Largest, Opaque, Select, above, magnitude
from sdegen.symbolic.hazards.features import PERIODIC, guards_of
from sdegen.symbolic.hazards.tables import Gap, Reach, arguments_in
from sdegen.symbolic.networks.watched import Record

_FALLING_FACTORIAL = 3  # a count less at most this has its zero where the count is scarce anyway


def largest_jump(sizes: Iterable[sp.Expr]) -> sp.Expr:
    """Without its sign."""
    return extreme(sp.Max, [*map(magnitude, sizes)])


def steepness_of(
    species: Mapping[sp.Symbol, Sequence[sp.Expr]],
    rates: Iterable[sp.Expr],
    watched: Iterable[tuple[sp.Basic, sp.Basic]],
    records: Iterable[Record],
    time: sp.Symbol,
) -> dict[sp.Symbol, sp.Expr]:
    """By species that leaps may change, which come with the sizes of their jumps."""
    limits = _Limits(species, time)
    for rate in rates:
        limits.of_rate(rate)
    for formula, gate in watched:
        limits.of_watched(formula, gate)
    for record in records:
        limits.add(record.value, Largest(record.gap, record.range), record.is_read)
    found = {}
    for name in species:
        own = 1 / magnitude(name)
        if name not in limits.in_rates:  # its first few are exact all the same, so levels agree
            own = Branch(above(SCARCE * largest_jump(species[name]), magnitude(name)), own, 0)
        found[name] = Largest(own, *limits.by_species[name])
    return found


class _Limits:
    def __init__(self, species: Mapping[sp.Symbol, Sequence[sp.Expr]], time: sp.Symbol) -> None:
        self._species, self._sizes, self._time = frozenset(species), species, time
        self._seen: set[tuple[sp.Basic, bool, sp.Basic]] = set()
        self.in_rates: set[sp.Symbol] = set()
        self.by_species: dict[sp.Symbol, list[sp.Expr]] = defaultdict(list)

    def of_rate(self, rate: sp.Expr) -> None:
        self.in_rates |= symbols_in(rate)
        self._visit(rate, True, sp.true)

    def of_watched(self, condition: sp.Basic, gate: sp.Basic) -> None:
        """A threshold does not count while the rest of its condition rules it out."""
        if isinstance(condition, sp.And):
            moving = self._species | {self._time}
            fixed = [part for part in condition.args if moving.isdisjoint(symbols_in(part))]
            for part in condition.args:
                self.of_watched(part, joined(sp.And, [gate, *fixed]))
        else:
            self._visit(condition, False, gate)

    def _visit(self, node: sp.Basic, is_factor: bool, gate: sp.Basic) -> None:
        key = node, is_factor, gate
        if not node.args or key in self._seen or self._species.isdisjoint(symbols_in(node)):
            return
        self._seen.add(key)
        # A rate is continuous at a kink, and only an arm that vanishes matters.
        is_kink = is_factor and isinstance(node, sp.Max | sp.Min | sp.Abs)
        passes_on = is_kink or node.is_Mul or isinstance(node, Select | Shared | Opaque)
        if is_factor and node.is_Add:
            offset, rest = node.as_coeff_Add()
            is_count = rest in self._species and all(size.is_Integer for size in self._sizes[rest])
            if not (is_count and abs(offset) <= _FALLING_FACTORIAL):
                self.add(node, node, gate)
        elif is_factor and isinstance(node, sp.Function) and not is_kink:
            self.add(node, node, gate)
        for value, reach in () if is_kink else _reaches(node):
            self.add(value, reach, gate)
        for part in node.args:
            self._visit(part, is_factor and passes_on, gate)

    def add(self, value: sp.Expr, reach: sp.Expr, gate: sp.Basic) -> None:
        """`value` may move by `reach`, which the species that it holds share equally."""
        held = sorted(self._species & symbols_in(value), key=str)
        for name in held:
            slope = len(held) * magnitude(Opaque(derivative(value, name)))
            self.by_species[name].append(Select(gate, slope / magnitude(Opaque(reach)), 0))


def _reaches(node: sp.Basic) -> list[tuple[sp.Expr, sp.Expr]]:
    """Values within the node, and how far each may move before the node changes its character."""
    if guards := guards_of(node):
        return [(guard, guard) for guard in guards]
    if arguments := [*arguments_in([node])]:
        return [(own.value, own.measured(Gap if own.jumps else Reach)) for own in arguments]
    if node.is_Pow:
        base, exponent = node.args
        bent = (exponent, Largest(1 / magnitude(sp.log(Opaque(base))), magnitude(exponent)))
        return [(base, Opaque(base) / Largest(1, magnitude(exponent))), bent]
    if isinstance(node, PERIODIC):
        return [(node.args[0], sp.S.One)]
    if isinstance(node, sp.log):
        return [(node.args[0], node.args[0])]
    if isinstance(node, sp.Function):
        return [(argument, Largest(1, magnitude(argument))) for argument in node.args]
    return []
