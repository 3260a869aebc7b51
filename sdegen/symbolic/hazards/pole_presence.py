"""Says, as a flag that each call works out, whether a divisor can vanish in the states' ranges."""

from collections.abc import Collection, Sequence

import sympy as sp

from sdegen.model.record import Model
from sdegen.model.sharing import substituted
from sdegen.symbolic.algebra.calculus import (
    constant_and_rest,
    derivative,
    is_polynomial,
    symbols_in,
)
from sdegen.symbolic.algebra.nodes import magnitude
from sdegen.symbolic.normalising.bounds import Bound
from sdegen.symbolic.normalising.signs import any_of, is_nonzero, is_positive

_ROUNDING = 1e-12  # of a bound, by which a pole on it may seem to lie beyond it
_WITHIN_ONE = (sp.sin, sp.cos, sp.tanh, sp.erf)


class Presence:
    """Its flags are 0 only where there is surely no zero."""

    def __init__(
        self, model: Model, bounds: Sequence[Bound], keep_sign: Collection[sp.Symbol]
    ) -> None:
        self._moving, self._keep_sign = model.time_and_states, keep_sign
        self._bounds: dict[sp.Symbol, list[Bound]] = {state: [] for state in model.states}
        for bound in bounds:
            self._bounds[model.states[bound.state]].append(bound)

    def __call__(self, distance: sp.Expr) -> sp.Expr:
        state, *others = symbols_in(distance) & self._moving
        proofs = [self._has_sign(distance, sign) for sign in (1, -1)]
        if not others and is_polynomial(distance, state):
            slope = derivative(distance, state)
            curvature = derivative(slope, state)
            b, c = (substituted(part, {state: sp.S.Zero}) for part in (slope, distance))
            if curvature == 0:
                return is_nonzero(b) * (1 - self._is_beyond(state, -c / b))
            if state not in symbols_in(curvature):
                proofs.append(is_positive(2 * curvature * c - b**2))
        return 1 - any_of(proofs)

    def _is_beyond(self, state: sp.Symbol, point: sp.Expr) -> sp.Expr:
        flags = [
            b.holds * is_positive(b.facing * (b.value - point) - _ROUNDING * magnitude(b.value))
            for b in self._bounds[state]
            if b.value != point
        ]
        return any_of([*flags, is_positive(-state * point) if state in self._keep_sign else 0])

    def _has_sign(self, total: sp.Expr, sign: int) -> sp.Expr:
        """The flag that its constant term has this sign, and that no other term can outweigh it."""
        least, flag = sp.S.Zero, sp.S.One
        for term in sp.Add.make_args(total):
            weight, rest = constant_and_rest(term, self._moving)
            if rest == 1:
                least += sign * weight
            elif isinstance(rest, _WITHIN_ONE):
                least -= magnitude(weight)
            else:
                helps = is_positive(sign * weight) * self._is_nonnegative(rest)
                flag *= any_of([helps, 1 - is_nonzero(weight)])
        return flag * is_positive(least)

    def _is_nonnegative(self, node: sp.Expr) -> sp.Expr:
        if self._moving.isdisjoint(symbols_in(node)):
            return 1 - is_positive(-node)
        if node in self._bounds:
            flags = [b.on_side(1, 1 - is_positive(-b.value), 0) for b in self._bounds[node]]
            return any_of([*flags, is_positive(node) if node in self._keep_sign else 0])
        if node.is_Add or node.is_Mul:
            return sp.Mul(*map(self._is_nonnegative, node.args))
        if node.is_Pow and self._moving.isdisjoint(symbols_in(node.exp)):
            not_odd = is_nonzero(sp.Mod(node.exp, 2, evaluate=node.exp.is_Number) - 1)
            return any_of([not_odd, self._is_nonnegative(node.base)])
        return sp.S(int(isinstance(node, sp.exp | sp.cosh | sp.Pow)))
