"""Finds when the arguments of tables that follow time alone pass the knots that matter."""

from collections.abc import Callable

import numpy as np

from ...common.description import Array
from ..records.problem import Problem
from .pace import survey_times

_MOST_TIMES = 10**7
_PROBES = np.arange(1, 8) / 8  # of the span between two stops, in which an inner table may turn
_HALVINGS = 64
_ULPS = 4  # by which the kernel and NumPy may differ on an argument
_EVER_LATER = 1.37 ** np.arange(-100, 120)  # in step with no period


def knot_times(problem: Problem) -> Array:
    """The times to land on, beside the problem's own switching times."""
    found, surveyed = np.empty(0), survey_times(problem)
    for table, axis, argument, slope in problem.model.graph.clocks:
        knots = _landmarks(problem, table, axis)
        if problem.model.graph.nodes[argument][0] == "time":
            found = np.union1d(found, knots)
        else:
            times = _monotonic_between(problem, slope, surveyed, found)
            found = np.union1d(found, _passages(problem, argument, knots, times, table))
            found = np.union1d(found, _touches(problem, argument, knots, np.union1d(times, found)))
        found = found[(problem.t0 < found) & (found < problem.end)]
    return found


def last_knot_time(problem: Problem) -> float:
    """After it, each argument has left its axis for good, or else keeps coming back."""
    last, times = -np.inf, problem.t0 + _EVER_LATER
    for table, axis, argument, _ in problem.model.graph.clocks:
        if len(knots := _landmarks(problem, table, axis)):
            cells = knots.searchsorted(_function(problem, argument)(times), "right")
            moves = np.flatnonzero(np.diff(cells))
            if len(moves) and moves[-1] < len(times) - 16:
                last = max(last, times[moves[-1] + 1])
    return float(last)


def shortest_span(problem: Problem) -> float:
    """Between two of the times to land on."""
    spans = np.diff(knot_times(problem))
    return float(spans.min(where=spans > 1024 * problem.nudge, initial=np.inf))


def _landmarks(problem: Problem, table: int, axis: int) -> Array:
    return problem.parameters[problem.model.first_table + table].axes[axis].landmarks


def _function(problem: Problem, node: int) -> Callable[[Array], Array]:
    evaluate = problem.model.graph.evaluate
    return lambda times: evaluate([node], problem.parameters, times)[node] + 0 * times


def _monotonic_between(problem: Problem, slope: int, surveyed: Array, found: Array) -> Array:
    """Times between which an argument runs one way, or else jumps within rounding."""
    edges = np.union1d(np.append(problem.switch_times, found), [problem.t0, problem.end])
    inner = edges[:-1, None] + np.diff(edges)[:, None] * _PROBES if len(found) else []
    beside = np.append(edges[:-1] + problem.nudge, edges[1:] - problem.nudge)
    times = np.unique(np.concatenate([surveyed, beside, np.ravel(inner)]))
    rate = _function(problem, slope)
    signs = np.sign(rate(times))
    turns = np.flatnonzero(signs[:-1] * signs[1:] < 0)
    crests = _bisected(lambda time: rate(time) * signs[turns] <= 0, times[turns], times[turns + 1])
    return np.union1d(times, crests)


def _passages(problem: Problem, argument: int, knots: Array, times: Array, table: int) -> Array:
    function = _function(problem, argument)
    values, spans = function(times), np.diff(times)
    cells = knots.searchsorted(values, "right")
    counts = abs(np.diff(cells)) * (spans > 4 * problem.nudge) * np.isfinite(np.diff(values))
    if counts.sum() > _MOST_TIMES:
        raise ValueError(
            f"The table {problem.model.tables[table][0]!r} has a jump, a kink or a spike more than "
            f"{_MOST_TIMES:,} times before the last output time. Shorten the horizon, or smooth it."
        )
    span = np.repeat(np.arange(len(spans)), counts)
    lowest = np.minimum(cells[:-1], cells[1:])
    passed = knots[np.arange(len(span)) + (lowest + counts - counts.cumsum())[span]]
    rates = np.diff(values)[span] / spans[span]
    found = times[span] + (passed - values[span]) / rates
    # The kernel rounds differently, and must still find the next cell just after each stop.
    doubt = _ULPS * np.spacing(np.maximum(abs(values[span]), abs(values[span + 1]))) / abs(rates)
    if (curved := ~(abs((function(found) - passed) / rates) <= doubt + problem.nudge / 8)).any():
        rising, knot, index = rates[curved] > 0, passed[curved], span[curved]
        found[curved] = _bisected(
            lambda time: (function(time) >= knot) == rising, times[index], times[index + 1]
        )
    found = np.append(found, (found + 2 * doubt)[doubt > problem.nudge / 4])
    return _snapped(found, problem)


def _touches(problem: Problem, argument: int, knots: Array, times: Array) -> Array:
    """Where the argument lingers within rounding of a knot, as at a crest, and where it leaves.

    A step that began there would keep the knot's own value for its whole length.
    """
    if not len(knots):
        return np.empty(0)
    function, times = _function(problem, argument), times[times < problem.end]
    values = function(times + problem.nudge)
    knot = knots[((knots[:-1] + knots[1:]) / 2).searchsorted(values)]
    ends = np.append(times[1:], problem.end)
    # A sum such as 1 - cos(t) rounds as its terms do, for which the other knots stand in.
    doubt = _ULPS * np.spacing(np.maximum(abs(knot), np.median(abs(knots))))
    leaves = np.flatnonzero((abs(values - knot) <= doubt) & (abs(function(ends) - knot) > doubt))
    left = _bisected(
        lambda time: abs(function(time) - knot[leaves]) > doubt[leaves],
        times[leaves] + problem.nudge,
        ends[leaves],
    )
    return _snapped(np.append(times[leaves], left), problem)


def _bisected(holds: Callable[[Array], Array], early: Array, late: Array) -> Array:
    """The time in each span from which it holds."""
    for _ in range(_HALVINGS if len(early) else 0):
        middle = (early + late) / 2
        passed = holds(middle)
        early, late = np.where(passed, early, middle), np.where(passed, middle, late)
    return late


def _snapped(times: Array, problem: Problem) -> Array:
    """Without those that are within rounding of a time that is landed on anyway."""
    known = np.union1d(np.append(problem.t0, problem.times), problem.switch_times)
    slack = problem.nudge / 4
    return times[known.searchsorted(times - slack) == known.searchsorted(times + slack, "right")]
