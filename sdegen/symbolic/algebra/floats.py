"""Evaluates a smooth expression in doubles, once for each node of its graph."""

import math
from collections.abc import Callable, Mapping

import sympy as sp

from sdegen.model.sharing import Shared
from sdegen.symbolic.algebra.nodes import Dot

_FUNCTIONS: dict[type, Callable[..., float]] = {
    sp.Add: lambda *terms: sum(terms),
    sp.Mul: lambda *factors: math.prod(factors),
    sp.Pow: math.pow,
    sp.Abs: abs,
    Shared: float,
    Dot: lambda *factors: sum(a * b for a, b in zip(factors[::2], factors[1::2], strict=True)),
}


def float_function(
    expression: sp.Expr, variable: sp.Symbol, others: Mapping[sp.Symbol, float]
) -> Callable[[float], float]:
    """`expression` as a function of `variable`. It returns NaN where there is no value."""
    indices, values = {variable: 0}, [math.nan]
    steps: list[tuple[int, Callable[..., float], list[int]]] = []

    def index_of(node: sp.Expr) -> int:
        if node not in indices:
            operands = [*map(index_of, node.args)]
            indices[node] = len(values)
            values.append(math.nan if operands else float(others.get(node, node)))
            if operands:
                function = _FUNCTIONS.get(node.func) or getattr(math, node.func.__name__, _unknown)
                steps.append((indices[node], function, operands))
        return indices[node]

    whole = index_of(expression)

    def at(position: float) -> float:
        values[0] = position
        try:
            for j, function, operands in steps:
                values[j] = function(*(values[operand] for operand in operands))
        except (ArithmeticError, ValueError):
            return math.nan
        return values[whole]

    return at


def _unknown(*_: float) -> float:
    return math.nan
