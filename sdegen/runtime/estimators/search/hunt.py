"""Samples on while no path has met an event that matters, within a budget of counted work."""

import numpy as np

from ....common.description import Array
from ....common.kernel_interface import PATH_STEPS, STEP_OPERATIONS
from ...execution.runner import Runner
from ...paths.ensemble import Ensemble, serving_earlier_times
from ...paths.randomness import random_means, reached_means
from ...records.answer import ENOUGH_CONTRIBUTORS, Statistics
from ...records.call import Goal
from ...records.problem import Problem

# About 2e8 steps of a small model, which is a second or two of one core.
_BUDGET = 2.5e10
_GROWTH = 4


def hunted_paths(
    sample: Ensemble, statistics: Statistics, goal: Goal, problem: Problem, runner: Runner
) -> Array:
    """By time: the paths that `sample` should have next. `statistics` are the answer's."""
    model = problem.model
    flat = statistics.deviation == 0
    scarce = np.zeros(flat.shape, dtype=bool)
    if problem.statistical:  # too few paths meet a condition, or a denominator is 0 so far
        scarce |= np.array(model.conditional) & ~(statistics.effective_paths >= ENOUGH_CONTRIBUTORS)
        scarce = (scarce | statistics.undefined) & ~statistics.infinite & reached_means(problem)
    if not np.count_nonzero(flat | scarce):
        return sample.paths
    flat &= random_means(problem, statistics)
    tolerance = goal.tolerance(statistics.mean)
    hunted = scarce | (flat & (tolerance == 0))
    # The error bar of an observable with a few values allows for an event already.
    doubtful = flat & ~hunted & (np.array(model.value_range) == 0)
    # Where paths differed earlier and agree now, they have died out, and more would do the same.
    doubtful &= np.logical_and.accumulate(statistics.deviation == 0)
    most = np.minimum(
        _BUDGET / (STEP_OPERATIONS + model.operations) // (sample.work + PATH_STEPS), goal.max_paths
    )
    if (doubtful := doubtful & (sample.paths < most)[:, None]).any():
        from ...paths.tails import examine_tails
        from ...paths.values import Revisit

        revisit = Revisit(problem, sample.recipe, runner)
        hunted |= examine_tails(revisit, sample.paths, doubtful, doubtful)[0] > tolerance
    wanted = np.minimum(_GROWTH * sample.paths, most) * hunted.any(axis=1)
    return serving_earlier_times(np.maximum(wanted, sample.paths).astype(np.int64))
