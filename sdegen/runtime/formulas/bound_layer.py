"""Shortens the last steps before an output that asks about the close vicinity of a bound.

No step ends within a quarter of its own inflow from a bound that the drift leads away from. Levels
with longer steps would all agree that no path is there.
"""

import numpy as np

from ...common.description import Array, Exported
from ..records.problem import Pace, Problem

_RATIO = 4
_DISTANCES = float(_RATIO) ** np.arange(-22, 1)  # of the state's scale
_FELT = 0.1  # of an observable's change over those distances


def pace_before_outputs(problem: Problem, exported: Exported) -> Pace | None:
    """Steps that shrink geometrically towards each output time, or None if none must."""
    last = np.inf
    for state, side in problem.model.watched_bounds:
        bound = (exported.lower_bounds if side > 0 else exported.upper_bounds)[state]
        last = min(last, _last_step(problem, state, side, bound))
    last, longest = max(last, 1024 * problem.resolution), problem.horizon / 32
    if not last < longest:
        return None
    leads = last * _RATIO ** np.arange(np.log(longest / last) / np.log(_RATIO) + 1)
    times = np.minimum(problem.times, problem.end)
    edges = np.append(times[:, None] - leads, times)
    edges = np.append(problem.t0, np.unique(edges[edges > problem.t0]))
    left = times[times.searchsorted(edges[1:])] - edges[1:]
    return Pace(edges, np.maximum(2 * left, last))


def _last_step(problem: Problem, i: int, side: int, bound: float) -> float:
    """The time that the inflow takes to cover the least distance that an observable tells apart."""
    graph = problem.model.graph
    state: list[float | Array] = [*problem.typical_start]
    state[i], drift, end = bound, graph.drifts[i], problem.end
    inflow = side * graph.evaluate([drift], problem.parameters, end, state)[drift]
    if not inflow > 0:
        return np.inf
    distances = _DISTANCES * max(abs(problem.typical_start[i] - bound), inflow * problem.horizon)
    distances = distances[distances > 4 * np.spacing(abs(bound))]
    state[i] = bound + side * distances
    values = graph.evaluate(graph.columns, problem.parameters, end, state)
    least = np.inf
    for node in graph.columns:
        change = np.cumsum(np.nan_to_num(abs(np.diff(values[node] + 0 * distances))))
        if change.any():
            least = min(least, distances[(change >= _FELT * change[-1]).argmax() + 1])
    return float(least / inflow)
