"""Splits a differential into the coefficients of dt and of each Wiener increment."""

import functools
from collections import defaultdict

import sympy as sp

from sdegen.errors import ModelError
from sdegen.model.jumps import Count
from sdegen.model.sharing import found_in
from sdegen.model.symbols import Increment


@functools.lru_cache(maxsize=200_000)
def _holds_increment(node: sp.Basic) -> bool:
    return isinstance(node, Increment) or any(map(_holds_increment, node.args))


def split_differential(differential: sp.Expr, where: str) -> dict[Increment, sp.Expr]:
    """The nonzero coefficient of each increment. Nothing is expanded."""
    if isinstance(differential, Increment):
        return {differential: sp.S.One}
    if not _holds_increment(differential):
        if differential.is_zero:
            return {}
        raise ModelError(
            f"{where} has the term {differential} with no dt or dW. "
            "Multiply it by dt if it is drift, or by a Wiener increment if it is noise."
        )
    if differential.is_Add:
        terms = defaultdict(list)
        for term in differential.args:
            for increment, coefficient in split_differential(term, where).items():
                terms[increment].append(coefficient)
        sums = {increment: sp.Add(*parts) for increment, parts in terms.items()}
        return {increment: total for increment, total in sums.items() if total != 0}
    if differential.is_Mul:
        carriers, factors = sp.sift(differential.args, _holds_increment, binary=True)
        if len(carriers) == 1:
            inner = split_differential(carriers[0], where)
            return {increment: sp.Mul(*factors, part) for increment, part in inner.items()}
    if isinstance(differential, sp.Piecewise):
        conditions = [pair.cond for pair in differential.args]
        if not any(map(_holds_increment, conditions)):
            branches = [split_differential(pair.expr, where) for pair in differential.args]
            return {
                increment: sp.Piecewise(
                    *zip((branch.get(increment, 0) for branch in branches), conditions, strict=True)
                )
                for increment in dict.fromkeys(key for branch in branches for key in branch)
            }
    if found_in(differential, Count):
        raise ModelError(
            f"{where} contains {differential}, which is not linear in the increments. A jump's "
            "increment times dt, dW or another's is 0, and dN**2 is dN. Write the jump itself as "
            "the coefficient of dN, with no dt."
        )
    raise ModelError(
        f"{where} contains {differential}, which is not linear in dt and the Wiener increments. "
        "Apply Itô's rules first: dW**2 is dt, and dt*dW and dt**2 are 0."
    )
