"""How large each observable is at the start, and how finely rounding lets it be known."""

import math

from ...common.kernel_interface import Parameters
from ..records.model import Model, cached
from .point import point_at
from .rounding import rounding_errors


@cached
def start_sizes(
    model: Model, parameters: Parameters, time: float, horizon: float, state: tuple[float, ...]
) -> list[tuple[float, float]]:
    """By observable: its size and its rounding error. Both are 0 where they are unknown."""
    graph = model.graph
    start = point_at(graph, graph.columns + graph.coefficients(), parameters, time, state)
    # A conserved total of states that start at 0 shows its rounding only once they have moved.
    moved = [
        value + horizon * start.values[drift]
        for value, drift in zip(state, graph.drifts, strict=True)
    ]
    for i, _, entry in graph.noises:
        moved[i] += math.sqrt(horizon) * start.values[entry]
    later = point_at(graph, graph.columns, parameters, time + horizon, moved)
    errors, later_errors, sizes = rounding_errors(start), rounding_errors(later), []
    for node in graph.columns:
        conserved = abs(later.values[node]) <= later_errors[node]
        size = abs(start.values[node]) if math.isfinite(start.values[node]) else 0.0
        sizes.append((size, max(errors[node], conserved * later_errors[node])))
    rows = zip(model.columns_of, model.statistical, strict=True)
    return [(0.0, 0.0) if statistical else sizes[columns[0]] for columns, statistical in rows]
