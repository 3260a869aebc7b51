"""Evaluates the model's expressions with NumPy."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..records.model import FIRST_TABLE
from .graph import GRAPH, Graph, table_call


def _folding(pairwise: Callable[[Any, Any], Any], *first: float) -> Callable[..., Any]:
    return lambda *values: functools.reduce(pairwise, values, *first)


def _gamma(value: float) -> float:
    try:
        return math.gamma(value)
    except (ValueError, OverflowError):
        return math.inf


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": _folding(np.add),
    "*": _folding(np.multiply),
    "**": np.power,
    "dot": lambda *factors: sum(map(np.multiply, factors[::2], factors[1::2])),
    "&": _folding(np.logical_and),
    "|": _folding(np.logical_or),
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "gated": lambda gate, rest: np.where(gate == 0, 0.0, gate * rest),
    "stable": lambda written, formula: formula,
    "polynomial": lambda variable, *numbers: np.polyval(numbers[::-1], variable),
    "muted": lambda value, factor: np.where(factor == 0, 0.0, value),
    "norm": lambda *values: functools.reduce(np.maximum, map(np.abs, values)),
    "largest": _folding(np.fmax, 0.0),
    "Max": _folding(np.maximum),
    "Min": _folding(np.minimum),
    "Abs": np.abs,
    "Mod": np.mod,
    "erf": np.vectorize(math.erf, otypes=[float]),
    "erfc": np.vectorize(math.erfc, otypes=[float]),
    "gamma": np.vectorize(_gamma, otypes=[float]),
}


def operation(name: str, parameters: Sequence[Any]) -> Callable[..., Any]:
    """The function that gives a node's value from those of its operands."""
    if call := table_call(name):
        table, part, numbers = call
        return functools.partial(getattr(parameters[FIRST_TABLE + table], part), numbers)
    return _OPERATIONS.get(name) or getattr(np, "arc" + name[1:] if name[0] == "a" else name)


def evaluate(
    roots: Sequence[int],
    parameters: Sequence[Any],
    time: Any,
    state: Any = (),
    graph: Graph = GRAPH,
) -> dict[int, Any]:
    """The value of these nodes and of all that they use. The time and each state may be arrays."""
    leaves = {"time": [time], "state": state, "parameter": parameters}
    values: dict[int, Any] = {}
    for node in graph.below(roots):
        name, *operands = graph.nodes[node]
        if name == "number":
            values[node] = operands[0]
        elif name in leaves:
            values[node] = leaves[name][operands[0]]
        else:
            values[node] = operation(name, parameters)(*[values[operand] for operand in operands])
    return values
