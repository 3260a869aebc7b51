"""Guesses where the denominators of an expression vanish. A series then checks each guess."""

import functools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import sympy as sp

from sdegen.model.sharing import substituted
from sdegen.symbolic.algebra.calculus import (
    constant_and_rest,
    derivative,
    is_polynomial,
    symbols_in,
)

# A longer denominator is a total or a normalisation, and guessing would cost its length squared.
_MOST_TERMS, _MOST_SYMBOLS = 6, 12
_THROUGH_ORIGIN = (sp.sin, sp.sinh, sp.tanh, sp.asin, sp.atan, sp.asinh, sp.atanh, sp.erf)


class Zero(NamedTuple):
    """The place where `pivot` equals `root`. The pivot is a symbol or a whole subexpression."""

    pivot: sp.Expr
    root: sp.Expr

    @property
    def place(self) -> "Zero":
        """This zero with its root rounded, so that zeros that differ by rounding are equal."""
        if not self.root.is_number:
            return self
        return Zero(self.pivot, sp.Float(f"{float(self.root):.12g}"))


@functools.lru_cache(maxsize=100_000)
def possible_poles(node: sp.Expr) -> tuple[Zero, ...]:
    """The zeros of the denominators that sums and products lead to."""
    if node.is_Add or node.is_Mul:
        return _distinct(zero for part in node.args for zero in possible_poles(part))
    if not (node.is_Pow and node.exp.is_Number):
        return ()
    return _zeros(node.base**-node.exp) if node.exp.is_negative else possible_poles(node.base)


def _distinct(zeros: Iterable[Zero]) -> tuple[Zero, ...]:
    return tuple({zero.place: zero for zero in zeros}.values())


@functools.lru_cache(maxsize=100_000)
def _zeros(node: sp.Expr) -> tuple[Zero, ...]:
    return _distinct(_guesses(node)) if 0 < len(symbols_in(node)) <= _MOST_SYMBOLS else ()


def _guesses(node: sp.Expr) -> Iterator[Zero]:
    if node.is_Mul:
        yield from (zero for factor in node.args for zero in _zeros(factor))
    elif node.is_Add:
        yield from _zeros_of_sum(node) if len(node.args) <= _MOST_TERMS else ()
    elif node.is_Pow:
        if node.exp.is_Integer and node.exp > 0:
            yield from _zeros(node.base)
        elif node.exp.is_Rational and node.exp > 0:
            yield Zero(node.base ** sp.Rational(1, node.exp.q), sp.S.Zero)
    elif isinstance(node, sp.log):
        yield from _zeros(node.args[0] - 1)
    elif isinstance(node, _THROUGH_ORIGIN) or node.func.__name__ in ("expm1", "log1p"):
        yield from _zeros(node.args[0])
    elif not isinstance(node, sp.exp | sp.cosh):
        yield Zero(node, sp.S.Zero)


def _zeros_of_sum(node: sp.Expr) -> Iterator[Zero]:
    if len(node.args) == 2:
        yield from _where_equal(node.args[0], -node.args[1])
    factors = [factor for term in node.args for factor in sp.Mul.make_args(term)]
    for factor in factors:  # as in 1 - cos(u), sqrt(1 + u) - 1 and u - sin(u)
        if isinstance(factor, sp.Function):
            yield from _zeros(factor if isinstance(factor, sp.log) else factor.args[0])
        elif factor.is_Pow and not factor.exp.is_Integer:
            yield from (*_zeros(factor.exp), *_zeros(factor.base - 1))
    names = sorted(symbols_in(node), key=str)
    for name in names:
        if all(name in symbols_in(term) for term in node.args):
            yield Zero(name, sp.S.Zero)
    lines = [line for name in names if (line := _as_line(node, name))]
    lines = lines or [line for f in factors if f.args and (line := _as_line(node, f))]
    if lines:
        yield min(lines, key=lambda line: not line[0].is_number)[1]


def _as_line(node: sp.Expr, pivot: sp.Expr) -> tuple[sp.Expr, Zero] | None:
    """The slope and the zero, if `node` is linear in `pivot`."""
    variable = pivot if pivot.is_Symbol else sp.Dummy(real=True)
    line = node if pivot.is_Symbol else substituted(node, {pivot: variable})
    if not symbols_in(pivot) or not is_polynomial(line, variable):
        return None
    slope = derivative(line, variable)
    if slope == 0 or variable in symbols_in(slope):
        return None
    return slope, Zero(pivot, -line.xreplace({variable: sp.S.Zero}) / slope)


def _where_equal(left: sp.Expr, right: sp.Expr) -> Iterator[Zero]:
    (a, one), (b, other) = left.as_coeff_Mul(), right.as_coeff_Mul()
    if a * b < 0 or (one.is_Atom and other.is_Atom):
        return
    if a == b and isinstance(one, sp.Function) and one.func == other.func:
        yield from _zeros(one.args[0] - other.args[0])
    number, ratio = constant_and_rest(left / right, symbols_in(left + right))
    if not number.is_positive:
        return
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(ratio)]
    if all(base.is_number and base.is_positive for base, _ in powers):
        yield from _zeros(sp.Add(sp.log(number), *(sp.log(b) * power for b, power in powers)))
        return
    degree = powers[0][1] * (-1 if powers[0][1].could_extract_minus_sign() else 1)
    if degree != 1 and all(power in (degree, -degree) for _, power in powers):
        above, below = (sp.Mul(*(b for b, p in powers if p == s * degree)) for s in (1, -1))
        for sign in (1, -1) if degree.is_even else (1,):
            yield from _zeros(number ** (1 / degree) * above - sign * below)
