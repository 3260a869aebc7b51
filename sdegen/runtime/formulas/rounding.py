"""Bounds the rounding error of each node, by the sizes of what it was computed from."""

import math
import sys

from ..records.graph import LEAVES
from .point import Point

_EPSILON = sys.float_info.epsilon
_NUDGE = 1e-7  # relative, for a function's slope


def rounding_errors(point: Point) -> dict[int, float]:
    """To first order. A leaf counts as rounded too, as 0.1 is."""
    errors: dict[int, float] = {}
    for node, value in point.values.items():
        name, used = point.graph.nodes[node][0], point.used_operands(node)
        if name in LEAVES or name in ("+", "stable"):
            carried = sum([errors[operand] for operand in used])
        elif name == "where":
            carried = errors[used[1]]
        else:
            carried = sum([_carried(node, k, point, errors[k]) for k in used])
        error = carried + _EPSILON * abs(value)
        errors[node] = error if math.isfinite(error) else 0.0
    return errors


def _carried(node: int, operand: int, point: Point, error: float) -> float:
    """The change in a node that this error in one operand makes."""
    graph = point.graph
    if not error:
        return 0.0
    shift = max(error, _NUDGE * abs(point.values[operand]))
    moved = [point.values[k] + shift * (k == operand) for k in graph.operands(node)]
    value = float(graph.operation(graph.nodes[node][0], point.parameters)(*moved))
    return abs(value - point.values[node]) * error / shift
