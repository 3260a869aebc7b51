"""The published method: the caller's steps, and as many paths as the sampling error needs."""

import numpy as np

from ...common.description import Array
from ..execution.runner import Runner
from ..records.answer import Answer, Estimate
from ..records.call import Goal
from ..records.options import Options
from ..records.problem import Problem
from ..sampling.ensemble import Ensemble, extend_all, serving_earlier_times
from ..sampling.recipes import one_level
from ..sampling.statistics import half_width, one_sample, value_ranges
from .answers import GIVEN_PATHS_ADVICE, answer_of
from .sample_size import USUAL_FIRST_SAMPLE, independent_paths, out_of_reach, round_size

_MOST_SOBOL_GROWTH = 4  # their error falls faster than a forecast assumes


class GivenSteps:
    """A `Search` for the sample size alone."""

    def __init__(self, problem: Problem, options: Options, goal: Goal, runner: Runner) -> None:
        self._ensemble = Ensemble(problem, one_level(problem, options))
        self._options, self._goal, self._runner = options, goal, runner
        self._ranges = value_ranges(problem)

    def run(self) -> bool:
        """Sample. Returns whether the tolerance, if there is one, is met."""
        ensemble, goal, runner = self._ensemble, self._goal, self._runner
        if goal.paths is not None:
            runner.progress.expect(goal.paths[0])
            extend_all({ensemble: goal.paths}, runner)
            return not goal.binding or self._assess()[0]
        first = goal.min_paths or min(USUAL_FIRST_SAMPLE, goal.max_paths)
        needed = planned = np.full(len(ensemble.paths), first)
        while True:
            runner.progress.expect((np.minimum(needed, goal.max_paths) - ensemble.paths).max())
            extend_all({ensemble: planned}, runner)
            met, needed = self._assess()
            planned = self._next_size(needed)
            if met or (planned == ensemble.paths).all():
                return met

    def answer(self) -> Answer | None:
        """The paths so far."""
        if not self._ensemble.paths[-1]:
            return None
        advice = "" if self._goal.paths is None else GIVEN_PATHS_ADVICE
        steps = self._ensemble.steps
        return answer_of(self._estimate(), np.nan, steps, self._options, advice, self._goal)

    def _estimate(self) -> Estimate:
        return one_sample(self._ensemble.statistics(), self._ranges, self._goal.confidence)

    def _assess(self) -> tuple[bool, Array]:
        """Whether the paths suffice, and how many are worth running for each time."""
        goal, estimate = self._goal, self._estimate()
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
        worth = np.where(out_of_reach(estimate, goal), 0, needed).max(axis=1)
        return bool((needed <= paths).all()), worth

    def _next_size(self, needed: Array) -> Array:
        """`needed` in whole blocks, within the limits on growth and on the number of paths."""
        paths, block, growth = self._ensemble.paths, self._ensemble.block, self._goal.growth
        rounded = np.ceil(needed / block) * block
        if self._ensemble.recipe.sobol:
            rounded = round_size(np.minimum(needed, _MOST_SOBOL_GROWTH * paths), block)
        allowed = np.minimum(np.ceil(paths * growth), self._goal.max_paths)
        planned = np.minimum(np.where(needed > paths, rounded, paths), allowed)
        return serving_earlier_times(planned.astype(np.int64))
