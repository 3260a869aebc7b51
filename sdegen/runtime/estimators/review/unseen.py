"""Bounds what a sample has not seen, for both its error and its size.

n paths may all have missed an event as likely as about 1 / n. Where many paths make up a variance,
such an event is like the others, and `unseen_error` allows for it. Where few do, or none, it may be
far larger, and the states' tails are followed outwards to bound it. An event whose probability is
known beforehand sets the size of the first sample instead.
"""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ....common.description import Array
from ....common.kernel_interface import PATH_STEPS, STEP_OPERATIONS
from ...execution.runner import Runner
from ...paths.ensemble import Ensemble, serving_earlier_times
from ...paths.randomness import random_means, reached_means
from ...paths.statistics import critical_values, event_size, unseen_error
from ...paths.survey import Survey
from ...paths.values import Revisit
from ...records.answer import ENOUGH_CONTRIBUTORS, HANDFUL, USUAL_SHARE, Statistics
from ...records.call import Goal
from ...records.problem import Problem
from ..search.sample_size import LONG_USUAL_SAMPLE, MOST_GROWTH, USUAL_FIRST_SAMPLE

if TYPE_CHECKING:
    from .tails import Tails

_SUSPICIOUS = 80  # paths that make up a variance. An infinite one always rests on as few.
# Shares of its tolerance that an error may take if it rests on a handful of paths, and under rtol
# alone on few. A few large values raise a mean, and its relative tolerance with it.
_ROUGH, _INFLATED = 0.1, 0.7
_PADDING = 4  # of the bound on rarer paths, at least, over what a wide lognormal tail does add
_BUDGET = 2.5e10  # operations spent on looking: 2e8 steps of a small model, or a second or two
_MOST_JUMP_STEPS = 5e7  # in a first sample
_MOST_INFLATED_STEPS = 5e8  # under a heavy tail no number of paths would do
_BEYOND_A_QUANTILE = 16  # paths. With fewer, a sample cannot bound it on its outer side.


def paths_for_jumps(survey: Survey, steps: Callable[[], float]) -> int:
    """To meet a handful of each kind. Beside noise, one leaves no trace in a sample without it.

    `steps` gives those of one path of the sample.
    """
    if survey.failure:
        return 0  # the search will meet that, and say why
    problem, graph = survey.problem, survey.problem.model.graph
    # Each half of an interval takes the states at its own end, and the time in its middle.
    states = survey.values.repeat(2, axis=0)[1:-1].transpose(1, 0, 2)
    half = problem.horizon / states.shape[1]
    elapsed = half * np.arange(states.shape[1])[:, None]
    rates = graph.evaluate(graph.rates, problem.parameters, problem.t0 + elapsed + half / 2, states)
    alive = elapsed < survey.lifetimes()
    means = np.array([(rates[rate] * alive).mean(axis=1) for rate in graph.rates])
    # A rate may fall away within an interval, so the lesser of its halves stands for it.
    least = np.minimum(means[:, ::2], means[:, 1::2]).mean(axis=1)
    counts = problem.horizon * np.where(least > 0, least, means.mean(axis=1))
    wanted = HANDFUL / counts.min(where=counts > 0, initial=np.inf)
    if wanted <= survey.values.shape[2]:  # any sample has that many
        return 0
    return int(min(wanted, _MOST_JUMP_STEPS / (steps() + 2 * PATH_STEPS)))


def paths_for_quantiles(problem: Problem) -> int:
    """For each sample to reach past the farthest one."""
    if not problem.statistical:
        return 0
    levels = problem.model.plan.quantile_levels(problem.chosen, problem.parameters).values()
    tail = min([min(level, 1 - level) for level in levels], default=1)
    return 1 << int(_BEYOND_A_QUANTILE / tail).bit_length()


class Unseen:
    """Of an answer with these statistics, whose single level is `base`.

    Its arrays are by time and observable. Only a `doubtful` mean has paths run again.
    """

    def __init__(
        self, problem: Problem, statistics: Statistics, base: Ensemble, runner: Runner
    ) -> None:
        self.problem, self._statistics, self.base, self._runner = problem, statistics, base, runner
        # By time. The lead of a long run is no part of the result.
        self._reported = np.array([[False], [True]]) if problem.averaging else np.True_
        self.doubtful = self._resting_on(np.minimum(_SUSPICIOUS, USUAL_SHARE * statistics.paths))
        if np.count_nonzero(self.doubtful):
            # The error bar of an observable with a few values allows for any event already.
            self.doubtful &= np.equal(problem.model.value_range, 0) & (statistics.paths > 1)
            if problem.statistical:  # so does that of a bin
                self.doubtful &= ~np.array(problem.model.plan.smoothed)
            if problem.endless:
                from ...formulas.stopped import fixed_by_stop

                self.doubtful &= ~fixed_by_stop(problem)

    @property
    def few(self) -> Array:
        """The doubtful means that a handful of paths make up, or none."""
        statistics = self._statistics
        return self.doubtful & (
            (statistics.deviation == 0) | (statistics.effective_paths < HANDFUL)
        )

    @property
    def sparse(self) -> Array:
        """The means for which it may want more paths."""
        return self._resting_on(ENOUGH_CONTRIBUTORS)

    def bound(self, confidence: float) -> Array:
        """What rarer paths could add to each of those. NaN if the states show no way to them."""
        statistics = self._statistics
        allowance = unseen_error(event_size(statistics), statistics.paths)
        beyond = np.where(self._tails.is_bound, self._tails.beyond, np.nan)
        return np.maximum(beyond, critical_values(statistics, confidence) * allowance)

    @property
    def likely_missing(self) -> Array:
        """What rarer paths would add to each doubtful mean, without the margins of a bound."""
        return self._tails.beyond / _PADDING

    def heavy_shapes(self) -> Array:
        """The Pareto shape of each doubtful mean whose tail seems to leave no variance, else 0."""
        return self._tails.heavy_shapes()

    def paths_wanted(self, error: Array, goal: Goal) -> Array:
        """By time: those that `base` should have next, though the `error` needs no more."""
        statistics, model, paths = self._statistics, self.problem.model, self.base.paths
        sparse, lacking = self.sparse, self._lacking()
        if not np.count_nonzero(sparse | lacking):
            return paths
        tolerance = goal.tolerance(statistics.mean)
        cost = (STEP_OPERATIONS + model.operations) * (self.base.work + PATH_STEPS)
        affordable = np.minimum(_BUDGET // cost, goal.max_paths)

        rough = (statistics.effective_paths < HANDFUL) & (error > _ROUGH * tolerance)
        inflated = sparse & (error > _INFLATED * tolerance) & (goal.atol == 0)
        usual = LONG_USUAL_SAMPLE if self.problem.averaging else USUAL_FIRST_SAMPLE
        usual = min(goal.min_paths or usual, usual)
        # The error of a bin or a point allows for a whole event, and a curve's tails are sparse.
        plain = ~np.array(self.problem.statistical and model.plan.smoothed)
        wanted = np.where((rough & plain).any(axis=1), 3 * usual, usual) * (sparse & plain).any(
            axis=1
        )
        if not (sparse & np.equal(model.value_range, 0)).any():  # the error allows for any event
            wanted = np.minimum(wanted, affordable)
        growing = inflated.any(axis=1) & (paths * self.base.work < _MOST_INFLATED_STEPS)
        wanted = np.maximum(wanted, np.minimum(growing * paths // _INFLATED, goal.max_paths))
        if not (wanted > paths).any():
            flat = statistics.deviation == 0
            lacking |= sparse & flat & (tolerance == 0)
            # Where paths differed earlier and agree now, they have died out, and so would more.
            flat = self.few & ~lacking & np.logical_and.accumulate(flat)
            if (flat := flat & (paths < affordable)[:, None]).any():
                lacking |= flat & (self.bound(goal.confidence) > tolerance)
            wanted = np.minimum(MOST_GROWTH * paths, affordable) * lacking.any(axis=1)
        return serving_earlier_times(wanted)

    def _resting_on(self, contributors: Array | int) -> Array:
        """The random means whose variance fewer paths than these make up."""
        sparse = ~(self._statistics.effective_paths >= contributors) & self._reported
        if np.count_nonzero(sparse):
            sparse &= random_means(self.problem, self._statistics)
        return sparse

    def _lacking(self) -> Array:
        """Statistics whose condition too few paths meet, or whose denominator is 0 so far."""
        problem, statistics = self.problem, self._statistics
        if not problem.statistical:
            return np.zeros(statistics.mean.shape, dtype=bool)
        scarce = (
            ~(statistics.effective_paths >= ENOUGH_CONTRIBUTORS) & problem.model.plan.conditional
        )
        return (
            (scarce | statistics.undefined)
            & ~statistics.infinite
            & reached_means(problem)
            & self._reported
        )

    @functools.cached_property
    def _tails(self) -> "Tails":
        from .tails import Tails

        revisit = Revisit(self.problem, self.base.recipe, self._runner)
        return Tails(revisit, self.base, self._statistics, self.doubtful)
