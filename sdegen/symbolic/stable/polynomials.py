"""The coefficients of a series: sums of numbers times powers of subexpressions.

SymPy's own arithmetic is too slow for them, and leaves 1e-17 where two rounded constants cancel.
"""

import functools
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from typing import TypeAlias

import sympy as sp

# An atom is a symbol, a sum scaled to begin with 1, exp of a product, or any other function.
Monomial: TypeAlias = frozenset[tuple[sp.Expr, Fraction | int]]
Polynomial: TypeAlias = dict[Monomial, Fraction]

UNIT: Monomial = frozenset()
ONE: Polynomial = {UNIT: Fraction(1)}
MOST_CANCELLATION = 2**42  # a sum this much smaller than its largest term is rounding error
_MOST_PRODUCTS = 1000
_LARGEST_EXPONENT = 100  # a constant beyond it stays inside exp


class Intractable(Exception):
    """There is no series, or it would be too long."""


def total(terms: Iterable[tuple[Monomial, Fraction]]) -> Polynomial:
    """The sum, without the terms that cancel to within rounding."""
    alike = defaultdict(list)
    for monomial, number in terms:
        alike[monomial].append(number)
    sums = {}
    for monomial, (first, *others) in alike.items():
        number = sum(others, first)
        if number and (
            not others or abs(number) * MOST_CANCELLATION > max(map(abs, (first, *others)))
        ):
            sums[monomial] = number
    return sums


def sum_of_products(pairs: Iterable[tuple[Polynomial, Polynomial]]) -> Polynomial:
    """Σ a b."""
    pairs = list(pairs)
    if sum(len(a) * len(b) for a, b in pairs) > _MOST_PRODUCTS:
        raise Intractable
    return total((joined(m, n), a[m] * b[n]) for a, b in pairs for m in a for n in b)


def times(a: Polynomial, b: Polynomial) -> Polynomial:
    """a b."""
    return sum_of_products([(a, b)])


def inverse(polynomial: Polynomial) -> Polynomial:
    """1 / polynomial, as one term."""
    ((monomial, number),) = as_one_term(polynomial).items()
    return {raised(monomial, -1): 1 / number}


@functools.lru_cache(maxsize=100_000)
def joined(a: Monomial, b: Monomial) -> Monomial:
    """The product of two monomials."""
    powers = dict(a)
    for atom, power in b:
        powers[atom] = powers.get(atom, 0) + power
    return frozenset(pair for pair in powers.items() if pair[1])


def raised(monomial: Monomial, exponent: int) -> Monomial:
    """A whole power of a monomial."""
    return frozenset((atom, power * exponent) for atom, power in monomial if exponent)


def as_one_term(polynomial: Polynomial) -> Polynomial:
    """`polynomial` as one term. A sum becomes an atom, so its powers are not multiplied out."""
    return polynomial if len(polynomial) < 2 else term_of(expression_of(polynomial))


def polynomial_of(expression: sp.Expr) -> Polynomial:
    """The terms of `expression`. Sums further inside become atoms."""
    return total(pair for term in sp.Add.make_args(expression) for pair in term_of(term).items())


@functools.lru_cache(maxsize=100_000)
def term_of(expression: sp.Expr) -> Polynomial:
    """`expression` as one term."""
    if expression.is_number:
        number = expression if expression.is_Number else expression.evalf(20)
        if not (number.is_Rational or number.is_Float):
            raise Intractable
        exact = sp.Rational(number)
        return {UNIT: Fraction(exact.p, exact.q)} if exact else {}
    if expression.is_Mul:
        return functools.reduce(times, map(term_of, expression.args))
    if isinstance(expression, sp.exp):
        return exponential(polynomial_of(expression.exp))
    if expression.is_Pow and expression.exp.is_Integer:
        power = int(expression.exp)
        return {raised(m, power): n**power for m, n in term_of(expression.base).items()}
    if expression.is_Add:
        terms = polynomial_of(expression)
        if len(terms) < 2:
            return terms
        lead = terms[min(filter(None, terms), key=lambda m: sp.default_sort_key(product_of(m)))]
        atom = expression_of({monomial: number / lead for monomial, number in terms.items()})
        return {frozenset([(atom, 1)]): lead}
    return {frozenset([(expression, 1)]): Fraction(1)}


def exponential(exponent: Polynomial) -> Polynomial:
    """exp(exponent), in a form in which exp(2 a) is the square of exp(a)."""
    powers = dict(exponent)
    is_moderate = abs(powers.get(UNIT, Fraction(0))) < _LARGEST_EXPONENT
    shift = powers.pop(UNIT, Fraction(0)) if is_moderate else Fraction(0)
    atoms = frozenset((sp.exp(product_of(m), evaluate=False), n) for m, n in powers.items())
    return {atoms: term_of(sp.exp(number_of(shift)))[UNIT]}


def settled(polynomial: Polynomial) -> Polynomial:
    """`polynomial` multiplied out, if that leaves at most one term. Otherwise it is unchanged."""
    if len(polynomial) < 2:
        return polynomial
    lowest: dict[sp.Expr, Fraction | int] = {}
    for atom, power in (pair for monomial in polynomial for pair in monomial):
        if atom.is_Add and power < lowest.get(atom, 0):
            lowest[atom] = power
    denominator = frozenset(lowest.items())
    opened = _multiplied_out(times(polynomial, {raised(denominator, -1): Fraction(1)}))
    return times(opened, {denominator: Fraction(1)}) if len(opened) < 2 else polynomial


def _multiplied_out(polynomial: Polynomial) -> Polynomial:
    pairs = []
    for monomial, number in polynomial.items():
        sums = frozenset((atom, power) for atom, power in monomial if atom.is_Add and power > 0)
        opened = ONE
        for atom, power in sums:
            for _ in range(int(power)):
                opened = times(opened, _multiplied_out(polynomial_of(atom)))
        pairs.append(({monomial - sums: number}, opened))
    return sum_of_products(pairs)


def number_of(number: Fraction | int) -> sp.Expr:
    """A short fraction as it is, and any other rounded to a double's digits."""
    exact = sp.Rational(number.numerator, number.denominator)
    if max(abs(exact.p), exact.q) < 1000:
        return exact
    rounded = sp.Float(exact, precision=53)
    return sp.Integer(rounded) if abs(rounded) < 1000 and float(rounded).is_integer() else rounded


def product_of(monomial: Monomial) -> sp.Expr:
    """The monomial as an expression."""
    growing, others = sp.sift(monomial, lambda pair: isinstance(pair[0], sp.exp), binary=True)
    # As a fraction, a constant stays inside exp.
    exponent = sp.Add(*(a.exp * (sp.S(n) if a.exp == 1 else number_of(n)) for a, n in growing))
    return sp.Mul(sp.exp(exponent), *(atom ** int(power) for atom, power in others))


def expression_of(polynomial: Polynomial) -> sp.Expr:
    """The polynomial as an expression."""
    return sp.Add(*(number_of(number) * product_of(m) for m, number in polynomial.items()))
