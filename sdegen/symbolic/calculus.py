"""Sparse differentiation, and the operators L0 and Lk."""

import functools
from collections import defaultdict
from collections.abc import Mapping, Sequence

import sympy as sp

from sdegen.model.lookups import Lookup, Smeared
from sdegen.symbolic.nodes import (
    Branch,
    Clip,
    Frozen,
    Largest,
    Muted,
    Opaque,
    Select,
    Stable,
    above,
)
from sdegen.symbolic.walk import rebuilt


@functools.lru_cache(maxsize=200_000)
def symbols_in(node: sp.Basic) -> frozenset[sp.Symbol]:
    """`node.free_symbols`, computed once for each shared subexpression."""
    if isinstance(node, sp.Symbol):
        return frozenset([node])
    return frozenset().union(*map(symbols_in, node.args))


@functools.lru_cache(maxsize=200_000)
def derivative(node: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The derivative away from kinks and jumps: branch by branch, so never a DiracDelta."""
    if variable not in symbols_in(node) or isinstance(node, sp.floor | Frozen):
        return sp.S.Zero
    if node == variable:
        return sp.S.One
    if isinstance(node, Select | Branch):
        condition, a, b = node.args
        return node.func(condition, derivative(a, variable), derivative(b, variable))
    if isinstance(node, Stable):
        return Stable(derivative(node.written, variable), derivative(node.formula, variable))
    if isinstance(node, Opaque) and isinstance(node.args[0], sp.exp):
        return node * derivative(node.args[0].exp, variable)  # so its square is not another call
    if isinstance(node, Opaque | Muted):
        return derivative(node.args[0], variable)
    if isinstance(node, Largest):
        return derivative(sp.Max(*node.args, 0, evaluate=False), variable)
    if isinstance(node, Clip):
        value, lower, upper = node.args
        slope = derivative(value, variable)
        for end, beyond in (lower, above(lower, value)), (upper, above(value, upper)):
            slope = slope if end.is_infinite else Select(beyond, derivative(end, variable), slope)
        return slope
    if isinstance(node, sp.Max | sp.Min):
        first, *others = node.args
        rest = node.func(*others, evaluate=False)
        wins = (sp.Gt if isinstance(node, sp.Max) else sp.Lt)(first, rest, evaluate=False)
        return Select(wins, derivative(first, variable), derivative(rest, variable))
    is_log = isinstance(node, sp.log)
    if is_log or (node.is_Pow and node.exp.is_Number and node.exp < 0):
        growth = _relative_growth(node.args[0], variable)
        if growth is not None:
            return growth if is_log else node.exp * node * growth
    slopes = [derivative(argument, variable) for argument in node.args]
    if node.is_Add:
        return sp.Add(*slopes)
    return sp.Add(*(_partial(node, at) * slope for at, slope in enumerate(slopes) if slope != 0))


def _relative_growth(base: sp.Expr, variable: sp.Symbol) -> sp.Expr | None:
    """base' / base for cosh(u) and c + k exp(u), in a form that stays finite when they overflow.

    By the chain rule alone, the tail of a steep sigmoid has the slope ∞/∞.
    """
    if isinstance(base, sp.cosh):
        return sp.tanh(base.args[0]) * derivative(base.args[0], variable)
    if not base.is_Add:
        return None
    growing, others = sp.sift(base.args, lambda term: term.has(sp.exp), binary=True)
    if len(growing) != 1:
        return None
    powers, factors = sp.sift(
        sp.Mul.make_args(growing[0]), lambda factor: isinstance(factor, sp.exp), binary=True
    )
    if not powers or any(variable in symbols_in(part) for part in factors + others):
        return None
    rate = sp.Add(*(derivative(power.exp, variable) for power in powers))
    return rate * (1 - sp.Add(*others) / base)


def _partial(node: sp.Expr, at: int) -> sp.Expr:
    """The derivative of `node` by its argument number `at`."""
    if node.is_Mul:
        return sp.Mul(*node.args[:at], *node.args[at + 1 :])
    if node.is_Pow:
        if at == 1:
            return node * sp.log(node.base)
        if node.exp.is_Number:
            return node.exp * node.base ** (node.exp - 1)
        return node.exp * node / node.base  # shares the one costly power
    if isinstance(node, sp.Abs):
        return Select(sp.Lt(node.args[0], 0, evaluate=False), -1, 1)
    if isinstance(node, sp.Mod):
        return -sp.floor(node.args[0] / node.args[1], evaluate=False) if at else sp.S.One
    return node.fdiff(at + 1)


@functools.lru_cache(maxsize=200_000)
def _smeared(node: sp.Basic) -> sp.Basic:
    """With `Smeared` for each slope of a linear table."""
    if isinstance(node, Lookup) and node.table.degree == 1 and any(node.numbers):
        return Smeared.of(node.table, node.numbers, *node.args)
    return rebuilt(node, [*map(_smeared, node.args)])


class Operators:
    """L0 and Lk of one SDE. Their cost follows the nonzero entries, not d and m."""

    def __init__(
        self,
        time: sp.Symbol,
        states: Sequence[sp.Symbol],
        drift: Sequence[sp.Expr],
        diffusion: Mapping[tuple[int, int], sp.Expr],
    ) -> None:
        self._time, self._states, self._drift = time, states, drift
        self._positions = {state: i for i, state in enumerate(states)}
        self.rows: list[dict[int, sp.Expr]] = [{} for _ in states]
        for (i, k), entry in diffusion.items():
            self.rows[i][k] = entry

    def states_in(self, expression: sp.Expr) -> list[int]:
        """The positions of the states that `expression` uses, in order."""
        return sorted(self._positions[s] for s in symbols_in(expression) if s in self._positions)

    def moves(self, state: int) -> bool:
        """Whether it has a drift or a noise."""
        return self._drift[state] != 0 or bool(self.rows[state])

    def gradient(self, expression: sp.Expr) -> dict[int, sp.Expr]:
        """The nonzero derivatives by state."""
        slopes = {i: derivative(expression, self._states[i]) for i in self.states_in(expression)}
        return {i: slope for i, slope in slopes.items() if slope != 0}

    def hessian(self, expression: sp.Expr) -> dict[tuple[int, int], sp.Expr]:
        """The nonzero second derivatives with i <= j, for pairs of states that share a noise."""
        entries = {
            (i, j): derivative(_smeared(slope), self._states[j])
            for i, slope in self.gradient(expression).items()
            for j in self.states_in(slope)
            if i <= j and not self.rows[i].keys().isdisjoint(self.rows[j])
        }
        return {pair: entry for pair, entry in entries.items() if entry != 0}

    def along_drift(self, expression: sp.Expr) -> sp.Expr:
        """The first-order part of L0."""
        terms = [self._drift[i] * slope for i, slope in self.gradient(expression).items()]
        return sp.Add(derivative(expression, self._time), *terms)

    def l0(self, expression: sp.Expr) -> sp.Expr:
        """L0 applied to `expression`."""
        terms = [
            self._covariance(i, j) * entry / (2 if i == j else 1)
            for (i, j), entry in self.hessian(expression).items()
        ]
        return sp.Add(self.along_drift(expression), *terms)

    def lk(self, expression: sp.Expr) -> dict[int, sp.Expr]:
        """Each nonzero Lk applied to `expression`, by k."""
        terms = defaultdict(list)
        for i, slope in self.gradient(expression).items():
            for k, entry in self.rows[i].items():
                terms[k].append(entry * slope)
        sums = {k: sp.Add(*terms[k]) for k in sorted(terms)}
        return {k: total for k, total in sums.items() if total != 0}

    def _covariance(self, i: int, j: int) -> sp.Expr:
        return sp.Add(*(entry * self.rows[j].get(k, 0) for k, entry in self.rows[i].items()))
