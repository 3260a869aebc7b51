"""Finds the constant mixtures of independent noises that drive a model, as correlated ones are.

A row of the diffusion with many entries, all multiples of a few functions, is those functions times
a few mixtures. The terms are derived for these, so a basket keeps its diagonal form.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

import sympy as sp

from sdegen.symbolic.algebra.nodes import dot
from sdegen.symbolic.operators.weights import Factors, Term, alike, common, product, split, without

LONG_ROW = 8  # noises
_LEAST_SAVING = 3  # entries of a row for each of its mixtures, if it has several
_FEW_PAIRS = 16

Row = Mapping[int, sp.Expr]  # by noise


class Mixing:
    """Numbers the noises: first the independent ones, then the mixtures of those."""

    def __init__(self, independent: int = 0, mixtures: Sequence[Row] = ()) -> None:
        self.mixtures = dict(enumerate(mixtures, independent))
        self.covariance = functools.cache(self._covariance)

    def weights(self, k: int) -> Row:
        """The weight of each independent noise in noise k."""
        return self.mixtures.get(k) or {k: sp.S.One}

    def variate(self, k: int, independent: Callable[[int], sp.Expr]) -> sp.Expr:
        """Noise k, given the variates of the independent ones."""
        return dot((weight, independent(n)) for n, weight in self.weights(k).items())

    def deviation(self, noises: int | tuple[int, int]) -> sp.Expr:
        """The standard deviation of a noise over unit time. For a pair, the product of the two."""
        each = noises if isinstance(noises, tuple) else [noises]
        return sp.Mul(*(sp.sqrt(self.covariance(k, k)) for k in each))

    def unmixed(self, row: Row) -> Row:
        """`row` rewritten in the independent noises."""
        if self.mixtures.keys().isdisjoint(row):
            return row
        columns = defaultdict(list)
        for k, entry in row.items():
            for n, weight in self.weights(k).items():
                columns[n].append((weight, entry))
        return {n: dot(columns[n]) for n in sorted(columns)}

    def covariation(self, one: Row, other: Row) -> sp.Expr:
        """The rate of the covariance of two combinations."""
        if self.mixtures and len(one) * len(other) <= _FEW_PAIRS:
            pairs = ((k, n) for k in one for n in other)
            return sp.Add(*(self.covariance(k, n) * one[k] * other[n] for k, n in pairs))
        one, other = self.unmixed(one), self.unmixed(other)
        return total([(entry, other[k]) for k, entry in one.items() if k in other])

    def variance(self, row: Row) -> sp.Expr:
        """The rate of a combination's variance."""
        return self.covariation(row, row)

    def _covariance(self, k: int, n: int) -> sp.Expr:
        if k > n:
            return self.covariance(n, k)
        one, other = self.weights(k), self.weights(n)
        value = dot((weight, other[j]) for j, weight in one.items() if j in other)
        return sp.S.One if value.is_Number and alike(1, float(value)) else value


def total(pairs: Sequence[tuple[sp.Expr, sp.Expr]]) -> sp.Expr:
    """The sum of these products over noises. SymPy simplifies a short one."""
    return dot(pairs) if len(pairs) > LONG_ROW else sp.Add(*(a * b for a, b in pairs))


def find_mixing(rows: Sequence[Row], moving: frozenset[sp.Symbol]) -> tuple[Mixing, Sequence[Row]]:
    """The mixtures, and each row in terms of them and of the independent noises."""
    columns = [_by_function(row, moving) for row in rows]
    if not any(
        by_function and len(row) >= LONG_ROW for row, by_function in zip(rows, columns, strict=True)
    ):
        return Mixing(), rows
    found = _Mixtures(1 + max(k for row in rows for k in row))
    mixed = []
    for row, by_function in zip(rows, columns, strict=True):
        entries = defaultdict(list)
        for function, weights in by_function.items():
            k, number, constants = found.add(weights)
            entries[k].append(product(constants + function, number))
        mixed.append({k: sp.Add(*entries[k]) for k in sorted(entries)} if by_function else row)
    return Mixing(found.independent, found.mixtures), mixed


def _by_function(row: Row, moving: frozenset[sp.Symbol]) -> dict[Factors, dict[int, Term]]:
    """The weight of each noise on each function, or nothing if the functions are not few."""
    columns: dict[Factors, dict[int, Term]] = defaultdict(dict)
    for k, entry in row.items():
        for part in sp.Add.make_args(entry):
            term = split(part, moving)
            if earlier := columns[term.moving].get(k):
                both = sp.Add(
                    *(product(addend.constants, addend.number) for addend in (earlier, term))
                )
                term = Term(1.0, (both,), term.moving)
            columns[term.moving][k] = term
        if len(columns) > max(1, len(row) // _LEAST_SAVING):
            return {}
    return columns


class _Mixtures:
    """Collects mixtures. Those that are multiples of each other are stored once."""

    def __init__(self, independent: int) -> None:
        self.independent = independent
        self.mixtures: list[Row] = []
        self._known: dict[tuple[object, ...], tuple[int, list[float]]] = {}

    def add(self, weights: Mapping[int, Term]) -> tuple[int, float, Factors]:
        """The noise, and the number and the constants by which to multiply it."""
        outside = common([term.constants for term in weights.values()])
        inside = [without(term.constants, outside) for term in weights.values()]
        numbers = [term.number for term in weights.values()]
        if len(weights) == 1 or not any(numbers):
            return next(iter(weights)), numbers[0], outside
        # A mixture of numbers gets a unit variance. One of a Cholesky factor's entries has it.
        largest = max(numbers, key=abs)
        scale = largest if any(inside) else math.copysign(math.hypot(*numbers), largest)
        numbers = [number / scale for number in numbers]
        key = (*weights, *inside, *(round(number, 9) for number in numbers))
        k, known = self._known.get(key, (None, numbers))
        if k is None or not all(map(alike, known, numbers)):
            k = self.independent + len(self.mixtures)
            self._known[key] = k, numbers
            self.mixtures.append(dict(zip(weights, map(product, inside, numbers), strict=True)))
        return k, scale, outside
