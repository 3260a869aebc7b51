"""The order of a problem's instants. A mean has a kink or a jump where two of them trade places."""

import math

import numpy as np

from ....common.description import Array
from ....common.kernel_interface import ROUNDING
from ...records.problem import Problem

_MOST_TURNS = 10**4  # of one cycle. The last ones move farthest with its period.


def keeps_order(problem: Problem, moved: Problem) -> bool:
    """Whether the start, switches, events, readings and outputs of both come in one order."""
    if (series := _series(problem)) == (moved_series := _series(moved)):
        return True
    turns = [_turns(problem, *each) for each in series]
    return np.array_equal(_order(problem, series, turns), _order(problem, moved_series, turns))


def _series(problem: Problem) -> list[tuple[float, float, bool]]:
    """Each first time, its period or 0, and whether it repeats backwards too."""
    exported = problem.model.exported_at(problem.parameters)
    switches = zip(exported.switch_times, map(abs, exported.switch_periods), strict=True)
    events = zip(exported.event_times, exported.event_periods, strict=True)
    return [
        *[(math.inf if math.isnan(time) else time, period, True) for time, period in switches],
        *[(problem.t0 + step if math.isnan(time) else time, step, False) for time, step in events],
        *[(time, 0.0, False) for time in exported.reading_times],
    ]


def _turns(problem: Problem, time: float, period: float, backwards: bool) -> Array:
    """Those within the horizon, and one more at each end."""
    if not (0 < period < math.inf and math.isfinite(time)):
        return np.zeros(1)
    first, last = (math.floor((end - time) / period) for end in (problem.t0, problem.end))
    first = max(first - 1 if backwards else max(first - 1, 0), last - _MOST_TURNS)
    return np.arange(first, max(first, last) + 2)


def _order(problem: Problem, series: list[tuple[float, float, bool]], turns: list[Array]) -> Array:
    """Within an instant they come as listed, which is how they are served."""
    listed = [
        time + np.where(counts, counts * period, 0)
        for (time, period, _), counts in zip(series, turns, strict=True)
    ]
    times = np.concatenate([[problem.t0], *listed, problem.times[problem.times < math.inf]])
    # What falls outside of the horizon has no order that matters.
    tie = ROUNDING * max(abs(problem.t0), abs(problem.end))
    times = np.clip(times, problem.t0 - 4 * tie, problem.times[-1] + 4 * tie)
    ranked = np.argsort(times, kind="stable")
    instants = np.empty(len(times))
    instants[ranked] = np.cumsum(np.diff(times[ranked], prepend=-math.inf) > tie)
    return np.argsort(instants, kind="stable")
