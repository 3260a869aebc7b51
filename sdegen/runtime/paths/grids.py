"""Chooses the nodes of a skeleton, and which output times are landed on."""

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import LANDING_SLACK, Settings
from ..records.model import Model
from ..records.problem import Problem
from ..records.recipe import Grid

_FEW_TIMES = 16  # outputs, that cost too little to be worth side steps
_MOST_KNOTS = 1024
_MOST_ROWS = 2**17  # of one path's skeleton, at 8 bytes each
_NARROWEST = 1e-6  # of the horizon: a narrower gap between two knots could not be halved often


def landed_outputs(problem: Problem) -> Array:
    """The numbers of the output times that a search lands on. Side steps reach the others."""
    # A side step would miss any event on its way.
    if problem.model.eventful or not problem.side_steps:
        return np.arange(len(problem.times))
    return _spaced_outputs(problem)


def _spaced_outputs(problem: Problem) -> Array:
    """The gaps are no longer than the time before them, so that each level refines every output."""
    times = (problem.times - problem.t0).tolist()
    if len(times) <= _FEW_TIMES:
        return np.arange(len(times))
    landed, last = [], 0.0
    for k, following in enumerate(times[1:]):
        if following - last > min(last, times[-1] / 8):
            landed.append(k)
            last = times[k]
    return np.array([*landed, len(times) - 1])


def knot_stops(stops: Array, problem: Problem) -> Array:
    """The numbers of the stops that serve as knots. The first and the last finite one always do."""
    stops = stops[stops < np.inf]
    narrowest = max(_NARROWEST * problem.horizon, 1024 * problem.resolution)
    wide = np.flatnonzero(np.diff(stops) >= narrowest)
    inner = wide[stops[wide] - stops[0] >= narrowest]
    most = min(_MOST_KNOTS, most_intervals(problem.model) // 2)
    return np.array([0, *inner[:: len(inner) // most + 1], len(stops) - 1])


def level_knots(stops: Array, problem: Problem) -> Array:
    """The same for a level. Its equal intervals meet the observations within a window anyway."""
    if problem.averaging is None:
        return knot_stops(stops, problem)
    within = np.concatenate([window.times()[1:-1] for window in problem.averaging])
    kept = np.delete(np.arange(len(stops)), stops.searchsorted(within))
    return kept[knot_stops(stops[kept], problem)]


def most_intervals(model: Model) -> int:
    """Past this a skeleton is not refined, and each path fills in on its own."""
    return _MOST_ROWS // max(
        len(model.noises) + model.peak_variates, model.processes * model.may_leap, 1
    )


def grid_of(knots: Array, wanted: Array, problem: Problem, shortest: float) -> Grid:
    """With about `wanted` intervals between each two knots, as far as memory and time allow."""
    if wanted.any():
        wanted = wanted * min(1, most_intervals(problem.model) / 2 / wanted.sum())
    finest = np.floor(np.diff(knots) / max(256 * problem.resolution, shortest))
    counts = np.maximum(np.ceil(np.minimum(wanted, finest) - LANDING_SLACK), 1).astype(int)
    for window in problem.averaging or ():  # a power of two gives nodes the very times observed
        whole = (
            (knots[:-1] == window.start) & (knots[1:] == window.end) & (counts >= window.intervals)
        )
        counts[whole] = window.intervals * 2 ** np.ceil(np.log2(counts[whole] / window.intervals))
    return Grid(tuple(knots.tolist()), tuple(counts.tolist()))


def halved(grid: Grid, problem: Problem, shortest: float) -> Grid:
    """With each interval halved, or as it is if that would be too fine."""
    lengths = np.diff(grid.knots) / grid.intervals / 2
    if 2 * sum(grid.intervals) > most_intervals(problem.model):
        return grid
    if lengths.min() < 16 * problem.resolution or lengths.max() < shortest:
        return grid
    return grid.halved()


def steps_at_caps(settings: Settings, knots: Array) -> Array:
    """How many steps the caps alone force between each two of these stops."""
    forced = np.diff(settings.stops) / settings.caps[1:]
    return np.diff(np.cumsum([0, *forced])[knots])


def grid_for(settings: Settings, problem: Problem) -> Grid:
    """For steps that the caller gave: on the constant ones, or else at the longest allowed."""
    knots, step = knot_stops(settings.stops, problem), settings.stepper.constant_step
    times = settings.stops[knots]
    if not step:
        return grid_of(times, steps_at_caps(settings, knots), problem, settings.stepper.min_step)
    # Constant steps start afresh at each stop, and the last before the next is cut.
    step *= np.ceil(max(2 * problem.horizon, 0) / step / most_intervals(problem.model)) or 1
    ends, counts = [times[0]], []
    for begin, end, stops in zip(times, times[1:], np.diff(knots), strict=False):
        whole = int((end - begin) / step + LANDING_SLACK) if stops == 1 else 0
        if whole and end - (begin + whole * step) > LANDING_SLACK * settings.stepper.constant_step:
            ends.append(begin + whole * step)
            counts.append(whole)
            whole = 1
        ends.append(end)
        counts.append(max(whole, 1))
    return Grid(tuple(map(float, ends)), tuple(counts))


def grid_of_dates(settings: Settings, problem: Problem) -> Grid:
    """For exact steps. The bridge fills in most dates, so that a few variates matter most."""
    grid = grid_for(settings, problem)
    places = np.searchsorted(grid.knots[:-1], problem.times[_spaced_outputs(problem)])
    return grid._replace(piers=tuple(sorted({0, *places.tolist()})))
