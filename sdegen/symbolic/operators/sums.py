"""Writes each long sum as weights times a vector, and finds the sums that many states share."""

import functools
import statistics
from collections import Counter, defaultdict
from collections.abc import Generator, Iterator, Mapping, Sequence

import sympy as sp

from sdegen.model.sharing import Shared, found_in, holds_sealed, is_large
from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.nodes import Select, Stable, dot, is_gate
from sdegen.symbolic.algebra.walk import rebuilt
from sdegen.symbolic.operators.weights import Factors, Term, alike, product, split, without

LONG_SUM = 10
_MOST_CANCELLATION = 1024  # a shared sum may hold a term this many times too large

_Weights = Mapping[sp.Expr, float]  # by entry of the vector
_Pair = tuple[sp.Expr, sp.Expr]
_Wave = tuple[type, sp.Expr, sp.Expr]


class Gatherer:
    """Gives an equal expression in which each long sum is a `Dot`."""

    def __init__(self, moving: frozenset[sp.Symbol]) -> None:
        self._moving = moving
        self._done: dict[sp.Basic, sp.Basic] = {}
        self._sealed_within = functools.cache(self._seal_within)
        self._order: dict[sp.Expr, int] = {}  # so that all sums list a vector in one order
        self._first: dict[frozenset[sp.Expr], _Weights] = {}  # the first sum over each vector

    def __call__(self, node: sp.Basic) -> sp.Basic:
        if not node.args or self._moving.isdisjoint(symbols_in(node)):
            return node
        if node not in self._done:
            self._done[node] = self._gather(node)
        return self._done[node]

    def _gather(self, node: sp.Basic) -> sp.Basic:
        if node.is_Add and len(node.args) >= LONG_SUM:
            return dot(self._pairs([split(term, self._moving) for term in node.args]))
        arguments = [*map(self, node.args)]
        if isinstance(node, Stable) and any(map(holds_sealed, arguments)):
            return arguments[1]  # the two forms have different sums, and so no derivative by one
        return rebuilt(node, arguments)

    def _pairs(self, terms: Sequence[Term]) -> Iterator[_Pair]:
        """The pairs of a `Dot`. Common factors are taken out first, then common angles."""
        while (factor := _frequent_factor(terms)) is not None:
            inside, terms = sp.sift(terms, lambda term: factor in _factors(term), binary=True)
            taken = (factor,)
            rest = [Term(n, without(a, taken), without(b, taken)) for n, a, b in inside]
            yield self(factor), dot(self._pairs(rest))
        terms = yield from self._angle_sums(terms)
        weights: dict[sp.Expr, float] = defaultdict(float)
        for number, constants, moving in terms:
            if constants or not moving:
                yield product(constants, number), self._entry(moving)
            else:
                weights[self._entry(moving)] += number
        yield from self._weighted_pairs(weights)

    def _entry(self, factors: Factors) -> sp.Expr:
        entry = product(factors)
        of_several = len(self._moving & symbols_in(entry)) > 1
        plain = of_several and not is_large(entry) and not found_in(entry, Stable | Select)
        return self._sealed_within(entry) if plain else self(entry)

    def _seal_within(self, node: sp.Basic) -> sp.Basic:
        """Seal each linear form of the states, so that a function of it is differentiated once."""
        if node.is_Add and all(term.as_coeff_Mul()[1] in self._moving for term in node.args):
            return dot(term.as_coeff_Mul() for term in node.args)
        arguments = [self._sealed_within(part) if part.args else part for part in node.args]
        # SymPy studies the exponent again in each product that the power enters.
        return rebuilt(node, [Shared(*arguments)] if isinstance(node, sp.exp) else arguments)

    def _angle_sums(self, terms: Sequence[Term]) -> Generator[_Pair, None, Sequence[Term]]:
        """Σ w sin(a + b), with one a and many b, is sin a Σ w cos b + cos a Σ w sin b.

        All-to-all couplings then need a sine and a cosine for each state, and not for each pair.
        It returns the other terms.
        """
        while True:
            splittings: dict[_Wave, dict[int, tuple[float, Factors, sp.Expr]]] = defaultdict(dict)
            for j, term in enumerate(terms):
                for key, other, sign in self._splittings(term):
                    splittings[key][j] = sign * term.number, term.constants, other
            if max(map(len, splittings.values()), default=0) < LONG_SUM - 1:
                return terms
            (function, common_angle, lag), group = max(
                splittings.items(), key=lambda item: len(item[1])
            )
            terms = [term for j, term in enumerate(terms) if j not in group]
            waves = [*group.values()]
            weight, constants, _ = waves[0]
            if all(alike(weight, n) and constants == c and b != -common_angle for n, c, b in waves):
                # With its own term, each state has the same sums.
                waves.append((weight, constants, -common_angle))
                yield product(constants, -weight), function(lag)
            cosines, sines = (
                dot(self._pairs([_wave(wave, *entry) for entry in waves]))
                for wave in (sp.cos, sp.sin)
            )
            angle = self(common_angle + lag)
            yield function(angle), cosines
            yield sp.cos(angle) if function is sp.sin else -sp.sin(angle), sines

    def _splittings(self, term: Term) -> Iterator[tuple[_Wave, sp.Expr, int]]:
        """The ways to read a term as ±f(a + lag + b): (f, a, lag), b and the sign."""
        if len(term.moving) != 1 or not isinstance(wave := term.moving[0], sp.sin | sp.cos):
            return
        constant, parts = sp.sift(
            sp.Add.make_args(wave.args[0]),
            lambda part: self._moving.isdisjoint(symbols_in(part)),
            binary=True,
        )
        for first, other in (parts, parts[::-1]) if len(parts) == 2 else ():
            sign = -1 if first.as_coeff_Mul()[0] < 0 else 1
            key = wave.func, sign * first, sign * sp.Add(*constant)
            yield key, sign * other, sign if wave.func is sp.sin else 1

    def _weighted_pairs(self, weights: _Weights) -> Iterator[_Pair]:
        """The pairs of a weighted sum. They use a shared sum, if it is nearly a multiple of one."""
        if len(weights) >= LONG_SUM:
            first = self._first.setdefault(frozenset(weights), weights)
            for shared in dict.fromkeys(weights, 1.0), first:
                if (found := _multiple(weights, shared)) is not None:
                    scale, weights = found
                    yield product((), scale), dot(self._listed(shared))
                    break
        yield from self._listed(weights)

    def _listed(self, weights: _Weights) -> list[_Pair]:
        order = {entry: self._order.setdefault(entry, len(self._order)) for entry in weights}
        return [
            (product((), weights[entry]), entry) for entry in sorted(weights, key=order.__getitem__)
        ]


def _factors(term: Term) -> tuple[sp.Expr, ...]:
    return () if any(map(is_gate, term.moving)) else term.constants + term.moving


def _frequent_factor(terms: Sequence[Term]) -> sp.Expr | None:
    counts = Counter(factor for term in terms for factor in _factors(term))
    factor = max(counts, key=counts.__getitem__, default=None)
    return factor if counts[factor] >= LONG_SUM - 1 else None


def _wave(function: type, number: float, constants: tuple[sp.Expr, ...], angle: sp.Expr) -> Term:
    sign, value = _signed(function, angle)
    return Term(number * sign, constants, (value,))


@functools.lru_cache(maxsize=10_000)
def _signed(function: type, angle: sp.Expr) -> tuple[float, sp.Expr]:
    sign, value = function(angle).as_coeff_Mul()
    return float(sign), value


def _multiple(weights: _Weights, shared: _Weights) -> tuple[float, _Weights] | None:
    """The factor on `shared` that gives nearly all these weights, and what is then left."""
    if not all(shared.values()):
        return None
    scale = statistics.median_low(weights[entry] / shared[entry] for entry in shared)
    left = {
        entry: weight - scale * shared[entry]
        for entry, weight in weights.items()
        if not alike(weight, scale * shared[entry])
    }
    keeps_digits = all(
        abs(left[entry]) <= _MOST_CANCELLATION * abs(weights[entry]) for entry in left
    )
    return (scale, left) if keeps_digits and 4 * len(left) <= len(weights) else None
