"""Chooses the atol of an observable that was given no tolerance, from its own size."""

import numpy as np

from ...common.description import Array
from ..records.answer import Statistics
from ..records.call import Goal
from ..records.model import MODEL
from ..records.problem import Problem
from ..records.start import known_start
from ..sampling.randomness import random_means

_SHARE = 0.01  # of the root mean square
_ROUNDING_ERRORS = 1e4  # that a path's steps may add up
_HAS_EVENTS = ~np.array(MODEL.smooth_observable) | MODEL.paths_can_split


def root_mean_square(statistics: Statistics) -> Array:
    """By observable, over all paths and times."""
    sizes = np.hypot(statistics.mean, np.fmax(statistics.deviation, 0))
    return np.hypot.reduce(sizes, axis=0) / np.sqrt(len(sizes))


def settled(goal: Goal, problem: Problem, statistics: Statistics, least: Array | float = 0) -> Goal:
    """The goal with each default atol made to fit this sample, or the size `least` if larger."""
    if not goal.defaults.any():
        return goal
    sizes = np.maximum(root_mean_square(statistics), least)
    small = goal.defaults & (_SHARE * sizes < goal.atol)
    if not small.any():
        return goal
    from ..formulas.start import start_sizes

    at_start, rounding = np.array(
        start_sizes(problem.parameters, problem.t0, problem.horizon, known_start(problem))
    ).T
    # Paths that all give 0 show no size. A jump or a start does; else an event must be found.
    shown = sizes > 0
    sizes = np.where(shown, sizes, np.maximum(MODEL.value_range, at_start))
    floor = _ROUNDING_ERRORS * rounding
    if not shown.all():
        floor *= shown | ~(_HAS_EVENTS & random_means(problem, statistics).any(axis=0))
    atol = np.minimum(goal.atol, np.maximum(_SHARE * sizes, floor))
    return goal._replace(atol=np.where(small, atol, goal.atol))
