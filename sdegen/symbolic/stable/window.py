"""Writes a series in dimensionless variables, and says where it is to be used."""

import contextlib
import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

import sympy as sp

from sdegen.symbolic.algebra.nodes import Branch, Horner, Norm, Opaque
from sdegen.symbolic.algebra.walk import Change
from sdegen.symbolic.stable.polynomials import (
    Intractable,
    Monomial,
    joined,
    number_of,
    product_of,
    raised,
)
from sdegen.symbolic.stable.series import Cancelled, Series, Small, expand
from sdegen.symbolic.stable.zeros import Zero

# Terms, and the radius within which they are used. At the first edge the series and the written
# formula both give a second derivative to about 1e-10. The others are for costly coefficients.
_CHOICES = [(11, Fraction(1, 16)), (6, Fraction(1, 256)), (4, Fraction(1, 2048))]
_LONGEST, _MOST_VARIABLES = 32, 8
_NEGLIGIBLE = Fraction(1, 2**60)


class Window:
    """The neighbourhood of a zero in which the variables of a series are small."""

    def __init__(self, node: sp.Expr, zero: Zero, stabilise: Change) -> None:
        """Raises `Intractable` if `node` has no series there."""
        self.series, self._variables, self._radius = _longest_series(node, zero)
        self._stabilise = stabilise
        distance = zero.pivot - zero.root
        self._distance = Opaque(distance) if distance.is_Add else distance

    def formula(self, outside: sp.Expr) -> sp.Expr:
        """The series within the window, and `outside` elsewhere."""
        if not self._variables:
            return self._sum()  # a polynomial, and so exact
        sizes = [Norm(self._value(v)) / number_of(self._radius**v.degree) for v in self._variables]
        near = sp.Lt(sp.Add(*sizes), 1, evaluate=False)
        if isinstance(outside, Branch) and outside.args[0] == near:
            return outside
        return Branch(near, self._sum(), outside)

    def _sum(self) -> sp.Expr:
        """One polynomial in the first variable for each product of all else."""
        groups: dict[tuple[int, Monomial, tuple[int, ...]], dict[int, Fraction]] = defaultdict(dict)
        for degree, term in enumerate(self.series.terms, self.series.order):
            for monomial, number in term.items():
                rest, counts = _divided(Small(degree, monomial, number), self._variables)
                first, *others = counts or [0]
                groups[rest.degree, rest.monomial, tuple(others)][first] = rest.number
        return sp.Add(
            *(
                sp.Mul(
                    self._distance**degree,
                    self._stabilise(product_of(monomial)),
                    *map(self._value, self._variables[1:], others),
                    self._polynomial(numbers),
                )
                for (degree, monomial, others), numbers in groups.items()
            )
        )

    def _polynomial(self, numbers: Mapping[int, Fraction]) -> sp.Expr:
        if not self._variables:
            return number_of(numbers[0])
        variable, lowest = self._variables[0], min(numbers)
        edge = self._radius**variable.degree
        # Two powers more than the value needs, for its derivatives.
        least = _NEGLIGIBLE * abs(numbers[lowest]) * edge ** (lowest + 2)
        powers = [k for k, number in numbers.items() if abs(number) * edge**k > least]
        stride = math.gcd(*(k - lowest for k in powers)) or 1
        kept = [number_of(numbers.get(k, 0)) for k in range(lowest, max(powers) + 1, stride)]
        return self._value(variable, lowest) * Horner(self._value(variable, stride), *kept)

    def _value(self, variable: Small, power: int = 1) -> sp.Expr:
        slope = self._stabilise(product_of(variable.monomial))
        value = sp.Mul(number_of(variable.number), slope, self._distance**variable.degree)
        # SymPy takes the square of a root or of an absolute value, which has a derivative at 0.
        if (
            power % 2 == 0
            and not self._distance.is_Symbol
            and not isinstance(self._distance, Opaque)
        ):
            return Opaque(value**2) ** (power // 2)
        return Opaque(value) ** power


@functools.lru_cache(maxsize=10_000)
def _longest_series(node: sp.Expr, zero: Zero) -> tuple[Series, list[Small], Fraction]:
    for terms, radius in _CHOICES:
        with contextlib.suppress(Intractable):
            series = _series(node, zero, terms)
            return series, _variables(series.small), radius
    raise Intractable


def _series(node: sp.Expr, zero: Zero, terms: int) -> Series:
    """The series with `terms` terms beyond its `reach`."""
    length = terms + 1
    while length <= _LONGEST:
        try:
            series = expand(node, zero, length)
        except Cancelled:
            length += 4
            continue
        missing = series.reach + terms - series.end
        if missing <= 0:
            return series
        length += missing
    raise Intractable


def _variables(terms: Iterable[Small]) -> list[Small]:
    """A few of the terms, scaled so that all are small when these are."""
    variables: list[Small] = []
    for term in sorted(terms, key=_simplest_first):
        rest, counts = _divided(term, variables)
        if rest.degree or rest.monomial:
            variables.append(term)
        elif rest.number > 1:
            excess = Fraction(math.exp(math.log(math.ceil(rest.number)) / sum(counts)))
            variables = [
                v._replace(number=v.number * excess) if count else v
                for v, count in zip(variables, counts, strict=True)
            ]
        if len(variables) > _MOST_VARIABLES:
            raise Intractable
    return variables


def _simplest_first(term: Small) -> tuple[object, ...]:
    return term.degree, len(term.monomial), _sort_key(term.monomial), -term.number


@functools.lru_cache(maxsize=10_000)
def _sort_key(monomial: Monomial) -> object:
    return sp.default_sort_key(product_of(monomial))


def _divided(term: Small, variables: Sequence[Small]) -> tuple[Small, list[int]]:
    """What is left of `term` after each variable is taken out as often as it goes in."""
    counts = [0] * len(variables)
    for at, variable in reversed(list(enumerate(variables))):
        powers = dict(term.monomial)
        fits = (powers.get(atom, 0) // power for atom, power in variable.monomial)
        counts[at] = count = max(0, min([term.degree // variable.degree, *fits]))
        term = Small(
            term.degree - count * variable.degree,
            joined(term.monomial, raised(variable.monomial, -count)),
            term.number / variable.number**count,
        )
    return term, counts
