"""Solves for the times at which a condition on t alone switches."""

import sys
from typing import NamedTuple

import sympy as sp

from sdegen.model.sharing import nodes_of
from sdegen.symbolic.algebra.calculus import derivative, is_polynomial, symbols_in
from sdegen.symbolic.algebra.nodes import Select, magnitude

_ROUNDING = 16 * 2.0**-52


class Stop(NamedTuple):
    """A time that no step may cross. One that comes out as NaN at run time is dropped."""

    time: sp.Expr
    period: sp.Expr = sp.S.Zero  # if not 0, the stop repeats in both directions


def times_where(expression: sp.Expr, value: sp.Expr, t: sp.Symbol) -> list[Stop] | None:
    """At least every time at which `expression` crosses `value`; None if they are not known."""
    slope = derivative(expression, t)
    if slope == 0:
        return []  # constant between its jumps, which are found on their own
    if expression == t:
        return _real([Stop(value)])
    if expression.is_Add or expression.is_Mul:
        constant, varying = expression.as_independent(t, as_Add=expression.is_Add)
        if varying != expression:
            return times_where(
                varying, value - constant if expression.is_Add else value / constant, t
            )
    if expression.is_Mul and value == 0:
        return _union([(factor, value) for factor in expression.args], t)
    if isinstance(expression, sp.sin | sp.cos | sp.Mod):
        return _periodic(expression, value, t)
    # Last, because multiplying out (t - c)**2 would lose the digits of a narrow pulse.
    quadratic = is_polynomial(expression, t) and t not in symbols_in(derivative(slope, t))
    if quadratic and not expression.is_Pow:
        return _quadratic_roots(expression - value, t)
    return _union(_simpler_equations(expression, value, t), t)


def _simpler_equations(
    expression: sp.Expr, value: sp.Expr, t: sp.Symbol
) -> list[tuple[sp.Expr, sp.Expr]]:
    if isinstance(expression, sp.exp):
        return [(expression.exp, sp.log(value))]
    if isinstance(expression, sp.log):
        return [(expression.args[0], sp.exp(value))]
    if expression.is_Pow and t not in symbols_in(expression.exp):
        root = sp.Abs(value) ** (1 / expression.exp)
        return [(expression.base, root), (expression.base, -root)]
    if expression.is_Pow and t not in symbols_in(expression.base):
        return [(expression.exp, sp.log(value) / sp.log(expression.base))]
    for node in nodes_of([expression]):
        if isinstance(node, sp.floor) and t in symbols_in(node):
            sawtooth = node.args[0] - sp.Mod(node.args[0], 1, evaluate=False)
            return [(sp.expand_mul(expression.xreplace({node: sawtooth})), value)]
        if isinstance(node, Select | sp.Abs | sp.Max | sp.Min) and t in symbols_in(node):
            arms = node.args[1:] if isinstance(node, Select) else node.args
            if isinstance(node, sp.Abs):
                arms = (arms[0], -arms[0])
            return [(expression.xreplace({node: arm}), value) for arm in arms]
    return []


def _union(equations: list[tuple[sp.Expr, sp.Expr]], t: sp.Symbol) -> list[Stop] | None:
    stops: list[Stop] = []
    for expression, value in equations:
        found = times_where(expression, value, t) if _is_real(value) else []
        if found is None:
            return None
        stops += found
    return stops if equations else None


def _quadratic_roots(polynomial: sp.Expr, t: sp.Symbol) -> list[Stop]:
    slope = derivative(polynomial, t)
    a, b, c = (
        part.xreplace({t: sp.S.Zero}) for part in (derivative(slope, t) / 2, slope, polynomial)
    )
    if a == 0:
        return _real([Stop(-c / b)])
    root = sp.sqrt(b**2 - 4 * a * c)
    stops = [Stop((-b + sign * root) / (2 * a)) for sign in (1, -1)]
    stops += [Stop(stop.time + _rounding_delay(c, root, a)) for stop in stops]
    # The parameters may make the leading coefficient 0.
    return _real(stops if a.is_number or b == 0 else [*stops, Stop(-c / b)])


def _periodic(function: sp.Expr, value: sp.Expr, t: sp.Symbol) -> list[Stop] | None:
    phase = function.args[0]
    rate = derivative(phase, t)
    if t in symbols_in(rate) or not is_polynomial(phase, t):
        return None
    if isinstance(function, sp.Mod):
        period, phases = function.args[1], [value]
    elif isinstance(function, sp.sin):
        period, phases = 2 * sp.pi, [sp.asin(value), sp.pi - sp.asin(value)]
    else:
        period, phases = 2 * sp.pi, [sp.acos(value), -sp.acos(value)]
    if t in symbols_in(period):
        return None
    start = phase.xreplace({t: sp.S.Zero})
    times = [(crossing - start) / rate for crossing in phases]
    steep = isinstance(function, sp.Mod) or (value.is_number and abs(value) < 0.99)
    if not steep:
        delay = _rounding_delay(sp.S.One, rate * sp.sqrt(1 - value**2), rate**2 / 2)
        times += [time + delay for time in times]
    return _real([Stop(time, period / rate) for time in times])


def _rounding_delay(size: sp.Expr, slope: sp.Expr, bend: sp.Expr) -> sp.Expr:
    """How long after a shallow crossing or a touch rounding may still give the earlier branch.

    A second stop there keeps that branch from lasting a whole step.
    """
    error = _ROUNDING * magnitude(size)
    if error == 0:
        return error
    return error / sp.sqrt(slope**2 + error * magnitude(bend) + sys.float_info.min)


def _real(stops: list[Stop]) -> list[Stop]:
    return [stop for stop in stops if _is_real(stop.time)]


def _is_real(value: sp.Expr) -> bool:
    if value.has(sp.I, sp.zoo, sp.nan, sp.oo, -sp.oo):
        return False
    return not value.is_number or bool(value.evalf().is_real)
