"""The published method: the caller's steps, and as many paths as the sampling error needs."""

import numpy as np

from ....common.description import Array
from ...execution.runner import Runner
from ...paths.ensemble import Ensemble, serving_earlier_times
from ...paths.randomness import eventless
from ...paths.recipes import one_level
from ...paths.statistics import half_width, one_sample
from ...records.answer import Answer, Estimate
from ...records.call import Goal
from ...records.options import Options
from ...records.problem import Problem
from .announce import announce
from .answers import answer_of
from .hunt import hunted_paths
from .sample_size import USUAL_FIRST_SAMPLE, independent_paths, out_of_reach, round_size
from .terms import Kind, Term, ensembles_of
from .tolerance import settled

_MOST_GROWTH = 4  # where the error may fall faster than a forecast assumes


class GivenSteps:
    """A `Search` for the sample size alone."""

    def __init__(self, problem: Problem, options: Options, goal: Goal, runner: Runner) -> None:
        self._ensemble = Ensemble(problem, one_level(problem, options))
        self._ensembles = ensembles_of(
            {(term := Term(0, Kind.PLAIN)): self._ensemble}, [term], problem, goal.confidence
        )
        self._options, self._goal, self._runner = options, goal, runner
        self._problem = problem

    def run(self) -> bool:
        """Sample. Returns whether the tolerance, if there is one, is met."""
        ensemble, goal, runner = self._ensemble, self._goal, self._runner
        if goal.paths is not None:
            runner.progress.expect(goal.paths.item(0))
            self._ensembles.grow({ensemble: goal.paths}, runner, {})
            return not goal.binding or self._assess()[0]
        first = min(max(goal.min_paths or USUAL_FIRST_SAMPLE, goal.least_paths), goal.max_paths)
        needed = planned = np.full(len(ensemble.paths), first)
        while True:
            announce(runner.progress, {ensemble: needed}, goal.max_paths, bool(ensemble.paths[0]))
            self._ensembles.grow({ensemble: planned}, runner, {})
            met, needed = self._assess()
            planned = self._next_size(needed)
            if (planned == ensemble.paths).all():
                statistics = self._estimate().statistics
                own = settled(goal, self._problem, statistics)
                needed = hunted_paths(ensemble, statistics, own, self._problem, runner)
                planned = self._next_size(needed)
            if (planned == ensemble.paths).all():
                return met

    def answer(self) -> Answer | None:
        """The paths so far."""
        sample, goal = self._ensemble, self._goal
        if not sample.paths[-1]:
            return None
        answer = answer_of(
            self._estimate(),
            [sample],
            lambda: sample.recipe,
            self._problem,
            self._options,
            goal,
            out_of_paths=sample.paths.item(0) >= goal.max_paths,
        )
        return (
            answer._replace(bias=np.zeros(answer.bias.shape))
            if self._problem.model.exact_jumps
            else answer
        )

    def _estimate(self) -> Estimate:
        statistics = self._ensembles.statistics()[self._ensemble]
        return one_sample(self._problem, statistics, self._goal.confidence)

    def _assess(self) -> tuple[bool, Array]:
        """Whether the paths suffice, and how many are worth running for each time."""
        estimate = self._estimate()
        goal = settled(self._goal, self._problem, estimate.statistics)
        mean, paths = estimate.statistics.mean, estimate.statistics.paths
        if not np.isfinite(mean).all():
            return False, self._ensemble.paths  # more paths cannot undo an overflow
        tolerance, width = goal.tolerance(mean), half_width(estimate, goal.confidence)
        # The inequality takes the deviation as known, which few paths do not justify.
        needed = (width > tolerance) * (paths + 1)
        if self._ensemble.recipe.sobol:
            needed = np.fmax(needed * (width / tolerance) ** 2, 0)
        else:
            needed = np.maximum(needed, independent_paths(estimate, tolerance, goal.confidence))
        empty = eventless(self._problem, estimate.statistics, lambda: goal)
        worth = np.where(empty | out_of_reach(estimate, goal), 0, needed).max(axis=1)
        return bool(((needed <= paths) & ~empty).all()), worth

    def _next_size(self, needed: Array) -> Array:
        """`needed` in whole blocks, within the limits on growth and on the number of paths."""
        paths, block, growth = self._ensemble.paths, self._ensemble.block, self._goal.growth
        rounded = np.ceil(needed / block) * block
        if self._ensemble.recipe.sobol or self._problem.statistical:
            rounded = round_size(np.minimum(needed, _MOST_GROWTH * paths), block)
        allowed = np.minimum(np.ceil(paths * growth), self._goal.max_paths)
        planned = np.minimum(np.where(needed > paths, rounded, paths), allowed)
        return serving_earlier_times(planned.astype(np.int64))
