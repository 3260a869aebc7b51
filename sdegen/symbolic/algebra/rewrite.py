"""Reduces a user's expression to the few functions that the later stages know."""

import functools

import sympy as sp
from sympy.core.relational import Relational

from sdegen.model.functions import REWRITTEN_FUNCTIONS
from sdegen.model.sharing import joined
from sdegen.symbolic.algebra.nodes import Select
from sdegen.symbolic.algebra.walk import rebuilt

_LONGEST_CHAIN = 24


@functools.lru_cache(maxsize=100_000)
def to_core(node: sp.Basic) -> sp.Basic:
    """`node` with Piecewise, sign and Heaviside as `Select`, and rarer functions spelt out."""
    if not node.args:
        return node
    if node.func in REWRITTEN_FUNCTIONS:
        return to_core(REWRITTEN_FUNCTIONS[node.func](*node.args))
    if isinstance(node, sp.Piecewise):
        return _first_match(
            [(to_core(value), condition_to_core(test)) for value, test in node.args]
        )
    arguments = tuple(to_core(argument) for argument in node.args)
    if isinstance(node, sp.sign):
        return _by_sign(arguments[0], -1, 0, 1)
    if isinstance(node, sp.Heaviside):
        return _by_sign(arguments[0], 0, arguments[1], 1)
    return rebuilt(node, arguments)


def _first_match(pairs: list[tuple[sp.Expr, sp.Basic]]) -> sp.Expr:
    """The value of the first pair whose condition holds, or else of the last pair."""
    if len(pairs) > _LONGEST_CHAIN:
        # A table of daily values, as one chain, would be too deep for Python's recursion.
        early, late = pairs[: len(pairs) // 2], pairs[len(pairs) // 2 :]
        is_early = sp.Or(*(condition for _, condition in early))
        return Select(is_early, _first_match(early), _first_match(late))
    choice = pairs[-1][0]
    for value, condition in reversed(pairs[:-1]):
        choice = Select(condition, value, choice)
    return choice


def condition_to_core(condition: sp.Basic) -> sp.Basic:
    """The condition as comparisons joined by And and Or."""
    if isinstance(condition, sp.Symbol):
        return sp.Ne(condition, 0, evaluate=False)
    if isinstance(condition, Relational) or not condition.args:
        return to_core(condition)
    if isinstance(condition, sp.And | sp.Or):
        return joined(condition.func, map(condition_to_core, condition.args))
    if isinstance(condition, sp.Not) and isinstance(condition.args[0], sp.Symbol):
        return sp.Eq(condition.args[0], 0, evaluate=False)
    return condition_to_core(condition.to_nnf(simplify=False))


def _by_sign(value: sp.Expr, negative: sp.Expr, zero: sp.Expr, positive: sp.Expr) -> sp.Expr:
    below, above = sp.Lt(value, 0, evaluate=False), sp.Gt(value, 0, evaluate=False)
    return Select(below, negative, Select(above, positive, zero))
