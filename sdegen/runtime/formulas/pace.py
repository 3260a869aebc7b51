"""Finds where steps must be short to follow the coefficients' own dependence on time.

Levels that do not follow it can agree exactly: each steps over a pulse, or samples a cycle at the
same phase. Δ* does not help, as it looks only at the nodes.
"""

import numpy as np

from ...common.description import Array
from ...common.envelope import widening_slowly
from ..records.problem import Pace, Problem

_FIRST_POINTS, _MOST_POINTS = 65, 2**18
_MOST_PIECES = 8  # into which one round cuts an interval
_NARROWEST = 1e-9  # of the horizon
_BEND = 0.7  # gives a cycle six steps, and a bell one for each 0.7 deviations
_SMALL_CHANGE = 0.1  # of a term's range. A step that changes it less is never too long.
_WIDENING = 2  # steps grow by this times the distance from where they are shorter
_STRETCH_RATIO = 4  # of the steps in one stretch to those in the next


def find_pace(problem: Problem) -> Pace | None:
    """None if a quarter of the horizon is short enough everywhere."""
    graph = problem.model.graph
    times, longest = survey_times(problem), problem.horizon / 4
    values = graph.evaluate(graph.forcing + graph.bends, problem.parameters, times)
    steps = np.full(len(times), longest)
    for term, bend in zip(graph.forcing, graph.bends, strict=True):
        steps = np.fmin(steps, _following_steps(times, values[term], values[bend]))
    if steps.min() == longest:
        return None
    steps = np.maximum(steps, _narrowest(times, problem))
    steps = widening_slowly(steps, _WIDENING * (times - times[0]))
    return _stretches(np.append(problem.t0, times[1:]), steps)


def survey_times(problem: Problem) -> Array:
    """Times so close that no function's argument moves far between two, wherever it matters."""
    graph = problem.model.graph
    first, end = max(problem.t0, problem.earliest), problem.end
    switches = problem.switch_times[:: 8 * len(problem.switch_times) // _MOST_POINTS + 1]
    edges = np.concatenate([[first], switches, [end]])
    beside = edges[:-1] + np.diff(edges) * np.array([[1e-6], [0.5], [1 - 1e-6]])
    times = np.union1d(np.linspace(first, end, _FIRST_POINTS), beside if len(switches) else [])
    while True:
        node = graph.change_rate
        rates = graph.evaluate([node], problem.parameters, times)[node] + 0 * times
        widths = np.diff(times)
        most = np.minimum(widths / _narrowest(times[:-1], problem), _MOST_PIECES)
        pieces = np.maximum(np.minimum(3 * widths * np.maximum(rates[:-1], rates[1:]), most), 1)
        starts = np.cumsum(np.append(0, pieces.astype(int)))
        if starts[-1] == len(widths) or starts[-1] > _MOST_POINTS:
            return times
        times = np.interp(np.arange(starts[-1] + 1), starts, times)


def _narrowest(times: Array, problem: Problem) -> Array:
    narrowest = np.full(len(times), _NARROWEST * problem.horizon)
    if problem.earliest > problem.t0:
        narrowest = np.minimum(narrowest, (times - problem.t0) / _MOST_PIECES)
    return np.maximum(narrowest, 256 * np.spacing(abs(times)))


def _following_steps(times: Array, values: Array, bends: Array) -> Array:
    """By time, the longest step over which one term stays near its tangent. NaN for no limit."""
    values = np.where(np.isfinite(values), values, np.nan)
    size = np.fmax.reduce(values) - np.fmin.reduce(values)
    if not size > 1e-12 * np.fmax.reduce(abs(values)):
        return np.full(len(times), np.nan)
    change = np.cumsum(np.append(0, np.nan_to_num(abs(np.diff(values))))) / size
    ahead = np.interp(change + _SMALL_CHANGE, change, times, right=np.inf) - times
    behind = times - np.interp(change - _SMALL_CHANGE, change, times, left=-np.inf)
    return np.maximum(_BEND * np.sqrt(size / abs(bends)), np.minimum(ahead, behind))


def _stretches(times: Array, steps: Array) -> Pace:
    """Few stretches of equal steps. One alone, if that costs little more."""
    steps, shortest = np.minimum(steps[:-1], steps[1:]), steps.min()
    grades = np.floor(np.log(steps / shortest) / np.log(_STRETCH_RATIO))
    firsts = np.flatnonzero(np.diff(grades, prepend=-1))
    pace = Pace(np.append(times[firsts], times[-1]), np.minimum.reduceat(steps, firsts))
    if times[-1] - times[0] <= 2 * shortest * np.ceil(np.diff(pace.edges) / pace.steps).sum():
        return Pace(times[[0, -1]], np.array([shortest]))
    return pace
