"""How large each observable is at the start."""

import functools
import math

from .graph import GRAPH
from .point import point_at
from .rounding import rounding_errors


@functools.lru_cache(maxsize=64)
def start_sizes(
    parameters: tuple[float, ...], time: float, state: tuple[float, ...]
) -> list[tuple[float, float]]:
    """By observable: its size and its rounding error. Both are 0 where it is not defined."""
    point = point_at(GRAPH.observables, parameters, time, state)
    errors = rounding_errors(point)
    return [
        (abs(point.values[node]) if math.isfinite(point.values[node]) else 0.0, errors[node])
        for node in GRAPH.observables
    ]
