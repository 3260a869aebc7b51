"""The published method: the caller's steps, and as many paths as the sampling error needs."""

import numpy as np

from ...common.description import Array
from ..execution.runner import Runner
from ..records.answer import Answer
from ..records.call import Goal, Problem
from ..records.options import Options
from ..sampling.ensemble import Ensemble
from ..sampling.statistics import half_width, out_of_reach, sample_size


class GivenSteps:
    """A `Search` for the sample size alone."""

    def __init__(self, problem: Problem, options: Options, goal: Goal, runner: Runner) -> None:
        self._ensemble, self._goal, self._runner = Ensemble(problem, options, runner), goal, runner

    def run(self) -> bool:
        """Sample. Returns whether the tolerance, if there is one, is met."""
        ensemble, goal = self._ensemble, self._goal
        if goal.paths is not None:
            self._runner.progress.expect(goal.paths[0])
            ensemble.extend(goal.paths)
            return not goal.binding or self._assess(ensemble)[0]
        needed = planned = np.full(len(ensemble.paths), goal.min_paths)
        while True:
            self._runner.progress.expect(
                (np.minimum(needed, goal.max_paths) - ensemble.paths).max()
            )
            ensemble.extend(planned)
            met, needed = self._assess(ensemble)
            planned = ensemble.next_size(needed, goal, goal.growth)
            if met or (planned == ensemble.paths).all():
                return met

    def answer(self) -> Answer | None:
        """The paths so far."""
        if not self._ensemble.paths[-1]:
            return None
        advice = "" if self._goal.paths is None else "Raise paths, or leave it out."
        return self._ensemble.answer(self._goal, np.nan, advice)

    def _assess(self, ensemble: Ensemble) -> tuple[bool, Array]:
        """Whether the paths suffice, and how many are worth running for each time."""
        goal = self._goal
        statistics = ensemble.statistics(goal.confidence)
        if not np.isfinite(statistics.mean).all():
            return False, ensemble.paths  # more paths cannot undo an overflow
        tolerance = goal.tolerance(statistics.mean)
        needed = sample_size(statistics, tolerance, goal.confidence)
        # The inequality takes the deviation as known, which few paths do not justify.
        too_wide = half_width(statistics, goal.confidence) > tolerance
        needed = np.maximum(needed, too_wide * (statistics.paths + 1))
        worth = np.where(out_of_reach(statistics, goal), 0, needed).max(axis=1)
        return bool((needed <= statistics.paths).all()), worth
