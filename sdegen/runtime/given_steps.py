"""The published method: the caller's steps, and as many paths as the sampling error needs."""

import numpy as np

from sdegen.runtime.arguments import Options
from sdegen.runtime.description import Array
from sdegen.runtime.ensemble import Ensemble
from sdegen.runtime.goal import Goal
from sdegen.runtime.problem import Problem
from sdegen.runtime.runner import Runner
from sdegen.runtime.statistics import half_width, sample_size


class GivenSteps:
    """A search for the sample size alone. `Ladder` has the same attributes."""

    def __init__(
        self, problem: Problem, options: Options, goal: Goal, runner: Runner, paths: Array | None
    ) -> None:
        self.answer: Ensemble | None = Ensemble(problem, options, runner)
        self.bias: Array | float = np.nan
        self.obstacle = ""  # what to change, if something other than max_paths stopped the search
        self._goal, self._runner, self._paths = goal, runner, paths

    def run(self) -> bool:
        """Sample. Returns whether the tolerance, if there is one, is met."""
        ensemble, goal = self.answer, self._goal
        assert ensemble is not None
        if self._paths is not None:
            self.obstacle = "Raise paths, or leave it out."
            self._runner.progress.expect(self._paths[0])
            ensemble.extend(self._paths)
            judged = "atol" in ensemble.options or "rtol" in ensemble.options
            return not judged or self._assess(ensemble)[0]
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

    def _assess(self, ensemble: Ensemble) -> tuple[bool, Array]:
        """Whether the paths suffice, and how many are worth running for each time."""
        goal = self._goal
        statistics = ensemble.statistics(goal.confidence)
        if not np.isfinite(statistics.mean).all():
            return False, ensemble.paths  # more paths cannot undo an overflow
        tolerance = goal.tolerance(statistics)
        needed = sample_size(statistics, tolerance, goal.confidence)
        # The inequality takes the deviation as known, which few paths do not justify.
        too_wide = half_width(statistics, goal.confidence) > tolerance
        needed = np.maximum(needed, too_wide * (statistics.paths + 1))
        worth = np.where(goal.out_of_reach(statistics), 0, needed).max(axis=1)
        return bool((needed <= statistics.paths).all()), worth
