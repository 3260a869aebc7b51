"""Computes ratios of gamma functions, which overflow at 172 long before the ratios do."""

from collections.abc import Sequence

import sympy as sp

from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.algebra.nodes import Branch, Opaque, Stable, above, magnitude

_IN_RANGE = 600  # a logarithm, up to which no partial product overflows
_DIGITS_LEFT = 1e10  # a logarithm beyond it leaves its power fewer than six digits


class LogGamma(sp.Function):  # type: ignore[misc]
    """log |gamma(x)|."""

    def fdiff(self, _: int = 1) -> sp.Expr:
        """The same as that of SymPy's `loggamma`, which is complex below 0."""
        return sp.polygamma(0, self.args[0])

    def _eval_evalf(self, precision: int) -> sp.Expr | None:
        return sp.re(sp.loggamma(self.args[0], evaluate=False)._eval_evalf(precision))


def logarithm_of_gamma(node: sp.Expr) -> sp.Expr | None:
    """A `Stable` for log(gamma(x)), if that is what `node` is."""
    if not (isinstance(node, sp.log) and isinstance(node.args[0], sp.gamma)):
        return None
    (argument,) = node.args[0].args
    return Stable(node, Branch(above(argument, 0), LogGamma(argument), node))


def join_gammas(factors: Sequence[sp.Expr], moving: frozenset[sp.Symbol]) -> list[sp.Expr]:
    """The factors, with the gamma functions and the powers that balance them made one."""
    gammas = [factor for factor in factors if isinstance(factor.as_base_exp()[0], sp.gamma)]
    if not gammas:
        return [*factors]
    # A constant that is computed once must not add a logarithm to each step.
    constant = all(moving.isdisjoint(symbols_in(factor)) for factor in gammas)
    group = gammas + [
        factor
        for factor in factors
        if factor not in gammas
        and (isinstance(factor, sp.exp) or (factor.is_Pow and symbols_in(factor.exp)))
        and (not constant or moving.isdisjoint(symbols_in(factor)))
    ]
    if len(group) < 2:
        return [*factors]
    logarithms, sign = [], sp.S.One
    for base, power in (factor.as_base_exp() for factor in group):
        if isinstance(base, sp.gamma):
            (argument,) = base.args
            odd = sp.Mod(sp.floor(argument, evaluate=False), 2, evaluate=False)
            sign *= Branch(above(argument, 0), 1, 1 - 2 * odd) ** power
            logarithms.append(power * LogGamma(argument))
        else:
            logarithms.append(power * sp.log(base))
    written, size = sp.Mul(*group), sp.Add(*map(magnitude, logarithms))
    by_logarithms = sign * sp.exp(Opaque(sp.Add(*logarithms)))
    large = Branch(above(_DIGITS_LEFT, size), by_logarithms, written)
    joined = Stable(written, Branch(above(size, _IN_RANGE), large, written))
    return [*(factor for factor in factors if factor not in group), joined]
