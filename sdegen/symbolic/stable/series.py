"""Truncated Laurent series in the distance h from a zero. `sympy.series` fails on floats."""

import functools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.stable.polynomials import (
    MOST_CANCELLATION,
    ONE,
    UNIT,
    Intractable,
    Monomial,
    Polynomial,
    as_one_term,
    exponential,
    expression_of,
    inverse,
    polynomial_of,
    settled,
    sum_of_products,
    term_of,
    times,
    total,
)
from sdegen.symbolic.stable.zeros import Zero

# The first are analytic within 1 of the real line, the others within 1 of the origin.
_ANYWHERE = (sp.sin, sp.cos, sp.sinh, sp.cosh, sp.tanh, sp.atan, sp.asinh, sp.erf, sp.erfc)
_AT_ORIGIN = (sp.asin, sp.acos, sp.atanh)
_LARGEST_PRODUCT_POWER = 4
_POINT = sp.Dummy("point", real=True)


class Small(NamedTuple):
    """A term number × monomial × h**degree, which must be small for a series to converge."""

    degree: int
    monomial: Monomial
    number: Fraction


class Series(NamedTuple):
    """h**order (terms[0] + terms[1] h + ...). It has no terms if all that were known cancelled."""

    order: int
    terms: Sequence[Polynomial]
    reach: int  # up to this power of h, a term may matter however small those of `small` are
    small: frozenset[Small] = frozenset()

    @property
    def end(self) -> int:
        """The first power of h that is not known."""
        return self.order + len(self.terms)

    def at(self, power: int) -> Polynomial:
        """The coefficient of a power below `end`."""
        return self.terms[power - self.order] if power >= self.order else {}


class Cancelled(Intractable):
    """More terms are needed."""


@functools.lru_cache(maxsize=100_000)
def order_at(node: sp.Expr, zero: Zero) -> int | None:
    """The power of h with which `node` vanishes, negative at a pole. None if it has no series."""
    if not depends(node, zero.pivot):
        return 0
    for length in (1, 3, 8):
        try:
            series = expand(node, zero, length)
        except Cancelled:
            continue
        except Intractable:
            break
        if series.terms:
            return series.order
    return None


@functools.lru_cache(maxsize=100_000)
def depends(node: sp.Basic, pivot: sp.Expr) -> bool:
    """Whether `node` holds the pivot or a power of it."""
    if pivot.is_Symbol or not symbols_in(pivot) <= symbols_in(node):
        return pivot in symbols_in(node)
    return _power_of(node, pivot) is not None or any(depends(part, pivot) for part in node.args)


def _power_of(node: sp.Basic, pivot: sp.Expr) -> int | None:
    if node == pivot:
        return 1
    base, exponent = node.args if node.is_Pow else (node, 1)
    if pivot.is_Pow and base == pivot.base and (exponent / pivot.exp).is_Integer:
        return int(exponent / pivot.exp)
    return None


@functools.lru_cache(maxsize=20_000)
def expand(node: sp.Expr, zero: Zero, length: int) -> Series:
    """The series of `node`, from `length` terms of each leaf. Cancellation leaves fewer."""
    if not depends(node, zero.pivot):
        return _constant(term_of(node), length)
    if node == zero.pivot:
        root = polynomial_of(zero.root)
        terms = [root, ONE] if root else [ONE]
        return Series(0 if root else 1, (terms + [{}] * length)[:length], 1)
    if (power := _power_of(node, zero.pivot)) is not None:
        return _whole_power(expand(zero.pivot, zero, length), power)
    if node.func not in (
        sp.Add,
        sp.Mul,
        sp.Pow,
        sp.exp,
        sp.log,
        expm1,
        log1p,
        *_ANYWHERE,
        *_AT_ORIGIN,
    ):
        raise Intractable
    parts = [expand(argument, zero, length) for argument in node.args]
    if node.is_Add:
        return _sum(parts)
    if node.is_Mul:
        return functools.reduce(_product, parts)
    if node.is_Pow:
        return _whole_power(parts[0], int(node.exp)) if node.exp.is_Integer else _power(*parts)
    if node.func in (sp.exp, expm1):
        grown = _exp(parts[0])
        return (
            grown if node.func == sp.exp else _sum([grown, _constant({UNIT: Fraction(-1)}, length)])
        )
    if node.func in (sp.log, log1p):
        return _log(parts[0] if node.func == sp.log else _sum([parts[0], _constant(ONE, length)]))
    return _function(node.func, parts[0])


def _constant(value: Polynomial, length: int) -> Series:
    return Series(0, [value] + [{}] * (length - 1), 0) if value else Series(length, [], 0)


def _trimmed(order: int, terms: list[Polynomial], reach: int, small: frozenset[Small]) -> Series:
    """The series from its first term that is not 0."""
    for skipped, term in enumerate(terms):
        if lead := settled(term):
            first = order + skipped
            return Series(first, [lead, *terms[skipped + 1 :]], max(reach, first), small)
    return Series(order + len(terms), [], reach, small)


def _sum(parts: Sequence[Series]) -> Series:
    order, end = min(part.order for part in parts), min(part.end for part in parts)
    terms = [total(pair for p in parts for pair in p.at(k).items()) for k in range(order, end)]
    small = frozenset().union(*(part.small for part in parts))
    return _trimmed(order, terms, max(part.reach for part in parts), small)


def _product(a: Series, b: Series) -> Series:
    terms = [
        sum_of_products((a.terms[j], b.terms[k - j]) for j in range(k + 1))
        for k in range(min(len(a.terms), len(b.terms)))
    ]
    return Series(a.order + b.order, terms, a.reach + b.reach, a.small | b.small)


def _scaled(series: Series, factor: Polynomial) -> Series:
    return series._replace(terms=[times(factor, term) for term in series.terms])


def _whole_power(base: Series, exponent: int) -> Series:
    if 0 < exponent <= _LARGEST_PRODUCT_POWER:
        return functools.reduce(_product, [base] * exponent)
    lead, change = _factored(base)
    ((monomial, number),) = lead.items()
    factor = {frozenset((atom, power * exponent) for atom, power in monomial): number**exponent}
    binomials = [term_of(sp.binomial(exponent, k)) for k in range(change.end)]
    series = _scaled(_composed(binomials, change, abs(exponent)), factor)
    shift = base.order * exponent
    return series._replace(order=shift, reach=series.reach + shift)


def _power(base: Series, exponent: Series) -> Series:
    if exponent.order < 0:  # as in (1 + u)**(1 / u)
        return _exp(_product(exponent, _log(base)))
    if base.terms and base.order:
        raise Intractable
    (lead, change), (start, slope) = _factored(base), _split(exponent)
    parts = [_product(exponent, _log1p(change))]
    if any(slope.terms):
        logarithm = term_of(sp.log(expression_of(lead)))
        parts += [_scaled(slope, logarithm)] if logarithm else []
    return _scaled(_exp(_sum(parts)), term_of(expression_of(lead) ** expression_of(start)))


def _exp(exponent: Series) -> Series:
    start, change = _split(exponent)
    taylor = [{UNIT: Fraction(1, math.factorial(k))} for k in range(change.end)]
    return _scaled(_composed(taylor, change), exponential(start))


def _log(argument: Series) -> Series:
    if argument.terms and argument.order:
        raise Intractable
    lead, change = _factored(argument)
    is_one = not total([*lead.items(), (UNIT, Fraction(-1))])
    start = {} if is_one else term_of(sp.log(expression_of(lead)))
    return _sum([_constant(start, change.end), _log1p(change)])


def _log1p(change: Series) -> Series:
    taylor = [{UNIT: Fraction((-1) ** (k + 1), k)} for k in range(1, change.end)]
    return _composed([{}, *taylor], change)


def _function(function: type, argument: Series) -> Series:
    start, change = _split(argument)
    if start and function in _AT_ORIGIN:
        raise Intractable
    point = {_POINT: expression_of(start)}
    taylor = [polynomial_of(_taylor(function, k).xreplace(point)) for k in range(change.end)]
    if start.keys() == {UNIT} and function in (sp.sin, sp.cos):
        # sin(pi) is 0 only to within the rounding of pi.
        is_zero = abs(taylor[0].get(UNIT, Fraction(0))) * MOST_CANCELLATION < abs(start[UNIT])
        taylor[0] = {} if is_zero else taylor[0]
    return _composed(taylor, change)


@functools.cache
def _taylor(function: type, k: int) -> sp.Expr:
    """The coefficient number k, about `_POINT`."""
    if k == 0:
        return function(_POINT)
    slopes = (term.diff(_POINT) / k for term in sp.Add.make_args(_taylor(function, k - 1)))
    return sp.Add(*(sp.expand_mul(slope, deep=False) for slope in slopes))


def _split(series: Series) -> tuple[Polynomial, Series]:
    """The value at h = 0, and the change from it."""
    if series.order < 0 and series.terms:
        raise Intractable
    if series.end < 1:
        raise Cancelled
    change = [series.at(k) for k in range(1, series.end)]
    return series.at(0), _trimmed(1, change, series.reach, series.small)


def _factored(series: Series) -> tuple[Polynomial, Series]:
    """The first term, and the change relative to it."""
    if not series.terms:
        raise Cancelled
    lead = as_one_term(series.terms[0])
    if not lead:
        raise Intractable
    change = [times(term, inverse(lead)) for term in series.terms[1:]]
    return lead, _trimmed(1, change, series.reach - series.order, series.small)._replace(
        reach=series.reach - series.order
    )


def _composed(taylor: Sequence[Polynomial], change: Series, steepness: int = 1) -> Series:
    """Σ taylor[k] change**k, which converges fast while steepness × change is small."""
    if change.terms:
        change = change._replace(terms=[as_one_term(change.terms[0]), *change.terms[1:]])
    powers = [_constant(ONE, change.end)]
    while len(powers) * change.order < change.end:
        powers.append(_product(powers[-1], change))
    terms = [
        sum_of_products(
            (number, power.at(k)) for number, power in zip(taylor, powers, strict=False)
        )
        for k in range(change.end)
    ]
    return _trimmed(0, terms, change.reach, change.small.union(_sizes(change, steepness)))


def _sizes(change: Series, steepness: int) -> Iterable[Small]:
    for degree, term in enumerate(change.terms, change.order):
        yield from (Small(degree, m, steepness * abs(number)) for m, number in term.items())
