"""Chooses the steps and the paths so that bias and sampling error together meet the tolerance.

Each level is a run whose steps are half those of the one before. See docs/method.md.
"""

from typing import Any

import numpy as np

from ...common.description import Array
from ...common.keywords import AnswerKeywords
from ..execution.runner import Runner
from ..records.answer import Answer
from ..records.call import Goal, Problem
from ..records.failure import PathFailed
from ..records.model import MODEL
from ..records.options import Options
from ..sampling.ensemble import Ensemble
from .bias import FEWEST_LEVELS, estimate_bias, plausible_ratios
from .levels import first_max_step, level_options, next_max_step
from .pilot import run_pilot
from .plan import PATH_SHARES, Plan, next_move

_TRIAL_PATHS = 1000
_MOST_FAILURES = 8
_PATIENCE = 5  # levels, after which an evident bias must be under half of its peak


class Ladder:
    """A `Search` for the steps and the paths."""

    def __init__(self, problem: Problem, options: Options, goal: Goal, runner: Runner) -> None:
        self._finest: Ensemble | None = None
        self._bias: Array | float = np.nan
        self._obstacle = ""  # what to change, if something other than max_paths stopped the search
        self._problem, self._options, self._goal, self._runner = problem, options, goal, runner
        self._ratios = plausible_ratios(MODEL, options)
        self._levels: list[Ensemble] = []  # consecutive, and none has failed
        self._made = self._failures = 0
        self._scales: dict[str, float] = {}
        self._max_step: float = options.get("max_step", np.inf)

    def run(self) -> bool:
        """Search. Returns whether the tolerance is met."""
        self._scales, noise_rate = run_pilot(self._problem, self._options, self._runner)
        self._max_step = min(self._max_step, first_max_step(self._problem.horizon, noise_rate))
        given = self._options.get("step_scale", {})
        self._scales |= given if hasattr(given, "items") else dict.fromkeys(MODEL.states, given)
        trial = np.full(len(self._problem.times), min(_TRIAL_PATHS, self._goal.min_paths))
        plan, excesses = Plan(False, trial, trial), []
        while plan.paths is not None and self._sample(plan.paths, plan.forecast):
            plan = self._assess()
            if plan.refine:
                excesses.append(plan.excess)
                if len(excesses) > _PATIENCE and plan.excess >= max(1, max(excesses) / 2):
                    self._obstacle = (
                        "The bias does not fall as the steps shrink. Raise atol or rtol, and "
                        "check that the expectation exists."
                    )
                    break
                self._add_level()
        if self._min_step_binds():
            self._obstacle = "min_step keeps the bias from falling. Lower it, or leave it out."
        return plan.met and not self._obstacle

    def answer(self) -> Answer | None:
        """The finest level that has been compared with others."""
        if self._finest is None:
            return None
        answer = self._finest.answer(self._goal, self._bias, self._obstacle)
        # The search is over, so a repeat needs its paths and not its goal.
        options = answer.options.without(*AnswerKeywords.__annotations__.keys() - {"confidence"})
        return answer._replace(options=options, chose_paths=True)

    def _add_level(self) -> None:
        if self._levels:
            self._max_step = next_max_step(self._max_step, self._problem, self._levels[-1].steps)
        elif self._made:
            self._max_step /= 2
        max_step = max(self._max_step, self._options.get("min_step", 0))
        chosen = level_options(self._made, self._scales, max_step)
        chosen["substeps"] *= self._options.get("substeps", 1)
        # Δs needs no such care as Δ*, since each later step may grow.
        options = Options({"start_atol": chosen["step_rtol"]}) | self._options | chosen
        self._levels.append(Ensemble(self._problem, options, self._runner))
        self._made += 1

    def _sample(self, paths: Array, forecast: Any) -> bool:
        """Bring the finest levels to their shares of `paths`. False if that cannot be done."""
        least = min(_TRIAL_PATHS, self._goal.min_paths)
        while True:
            compared = list(zip(self._levels[::-1], PATH_SHARES[::-1], strict=False))[::-1]
            final = np.minimum(forecast, self._goal.max_paths)
            left = [max(0, (share * final - level.paths).max()) for level, share in compared]
            self._runner.progress.expect(sum(left))
            try:
                for level, share in compared:
                    level.extend(np.maximum(np.ceil(share * paths).astype(np.int64), least))
            except PathFailed as failed:
                if failed.failure.out_of_steps and level is self._levels[-1] and self._finest:
                    self._obstacle = "Finer steps ran out of max_steps. Raise it."
                    return False
                self._discard_up_to(level, failed)
                # A rare divergence must not escape the next levels merely as they have fewer paths.
                least = max(least, failed.failure.path + 1)
                continue
            if len(compared) >= FEWEST_LEVELS:
                return True
            self._add_level()

    def _discard_up_to(self, level: Ensemble, failed: PathFailed) -> None:
        self._failures += 3 if failed.failure.out_of_steps else 1  # the first kind is slow to meet
        if self._failures >= _MOST_FAILURES:
            floor = ", but min_step limited it: lower that" if self._options.get("min_step") else ""
            remark = f"Refining the steps did not cure it{floor}. "
            raise PathFailed(failed.failure, failed.settings, remark) from None
        del self._levels[: self._levels.index(level) + 1]
        if self._finest not in self._levels:
            self._finest, self._bias = None, np.nan

    def _assess(self) -> Plan:
        statistics = [level.statistics(self._goal.confidence) for level in self._levels]
        bias = estimate_bias(statistics, self._ratios)
        bias.size[self._problem.times == self._problem.t0] = 0
        self._finest, self._bias = self._levels[-1], bias.size
        return next_move(self._levels, statistics[-1], bias, self._goal)

    def _min_step_binds(self) -> bool:
        """Steps held at the caller's floor are the same on all levels, so their bias is unseen."""
        if self._finest is None or not self._options.get("min_step"):
            return False
        paths, steps = np.full(len(self._problem.times), _TRIAL_PATHS), []
        chosen = self._finest.options
        for options in chosen, chosen | {"min_step": 0, "max_step": self._max_step}:
            trial = Ensemble(self._problem, options, self._runner)
            try:
                trial.extend(paths)
            except PathFailed:
                return True
            steps.append(trial.steps[-1])
        return bool(steps[1] > 1.02 * steps[0])
