"""Watches a plain search for signs that its question is rare. It costs a short one nothing."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...common.description import Array
from ..execution.runner import Runner
from ..paths.randomness import may_be_random, random_means, reached_means
from ..paths.survey import Survey, coarse_steps, survey_steps
from ..records.answer import Answer, Findings
from ..records.call import Goal
from ..records.failure import PathFailed
from ..records.model import Model
from ..records.problem import Problem
from ..results.result import Result
from .search.outlook import growth_needed, operations_of

# In operations, of which a second holds about 2e10: what a search spends before it is watched, and
# what it must have left for splitting to pay for its pilots.
WATCHED_FROM, _WORTH_SPLITTING = 5e8, 2e10
_SCARCE = 1e-3  # the share of the paths that make up a variance
_TIGHTEST = 3e-4  # of what those add. Splitting could not meet a smaller tolerance either.
_FAR_QUANTILE = 3e-6  # its tail
LONG_LIFE = 200_000  # coarse steps of the longest of a few paths
_LONG_HORIZON, _LONG_TIME = 50_000, 10_000  # the same of a usual path, to the last time and to any
CANNOT_HELP = "Splitting cannot help, as "
_FOLLOWED = "taylor2", "euler", "splitting"  # the other schemes may need far fewer steps
_FEWEST_PATHS = 2**17  # that max_paths must allow


class Signs(NamedTuple):
    """Those that a search is to be stopped at."""

    scarcity: bool = True  # few paths or none make up a mean
    longevity: bool = True  # paths take very many steps before they stop


class Rare(Exception):
    """Plain sampling is hopeless for some `cells`, which are by time and row."""

    def __init__(self, problem: Problem, cells: Array, reason: str, step: float) -> None:
        self.problem, self.cells, self.reason = problem, cells, reason
        self.step = step  # about that of a path
        self.is_long_lived = False
        self.paths = 0  # that have shown it
        self.steps_left = np.full(cells.shape, math.inf)  # by plain sampling
        self.result: Result | None = None  # if that has finished


class Lookout:
    """Each method may raise Rare."""

    def __init__(self, problem: Problem, goal: Goal, signs: Signs) -> None:
        self._problem, self._goal = problem, goal
        self._signs = signs if may_split(goal) else Signs(False, False)

    def before_any_path(self) -> None:
        """A far quantile needs no sample to show that it is."""
        problem, model = self._problem, self._problem.model
        if not (self._signs.scarcity and problem.statistical and model.plan.quantiles):
            return
        far = np.zeros(len(model.observables), dtype=bool)
        for row in problem.chosen:
            levels = model.plan.quantile_levels((row,), problem.parameters).values()
            far[row] = any(min(level, 1 - level) < _FAR_QUANTILE for level in levels)
        if far.any() and (cells := far & splittable(problem)).any():
            raise Rare(problem, cells, "its quantile lies far in a tail", self._step(math.nan))

    def at_long_life(self, step: float) -> None:
        """Of an endless problem, whose paths have not stopped in very many steps of this length."""
        self._raise_long_lived(np.isinf(self._problem.times), step)

    def after_failure(self, failed: PathFailed) -> None:
        """Most paths may stop soon, and a few be held for very long."""
        problem, failure = self._problem, failed.failure
        if problem.endless and failure.outlives_its_steps:
            self.at_long_life((failure.time - problem.t0) / failed.settings.stepper.max_steps)

    def before_surveys(self, scheme: str, runner: Runner) -> None:
        """Those would follow a few paths to the end, however far off."""
        problem, model = self._problem, self._problem.model
        may_end = (
            model.stop_time is not None or model.first_times or model.monitored or model.watchful
        )
        is_finite = problem.horizon and not (problem.endless or problem.averaging)
        is_followed = scheme in _FOLLOWED or problem.fast_modes.all_fast
        if not (self._signs.longevity and may_end and is_finite and is_followed):
            return
        if step := step_if_long(problem, problem.end, _LONG_HORIZON, runner):
            self._raise_long_lived(problem.times - problem.t0 > _LONG_TIME * step, step)

    def after_survey(self, survey: Survey) -> None:
        """Implicit steps that were far too long can make the paths seem to stop soon."""
        problem = self._problem
        if problem.endless and not survey.failure and (survey.lifetimes() >= problem.horizon).all():
            self.at_long_life(self._step(survey.steps.item(-1)))

    def after_round(self, answer: Answer, spent: float) -> None:
        """Of a search that has taken these steps, and wants more."""
        statistics, problem = answer.statistics, self._problem
        if not (self._signs.scarcity and (cells := self._scarce(answer)).any()):
            return
        left = spent * growth_needed(statistics, answer.half_width / answer.tolerance)
        left = np.where(answer.eventless | statistics.undefined, math.inf, left)
        cells &= ~(answer.error <= answer.tolerance) | statistics.undefined
        if (cells := cells & (left * operations_of(problem.model, 1) > _WORTH_SPLITTING)).any():
            rare = self._rare(answer, cells)
            rare.steps_left = left
            raise rare

    def at_the_end(self, answer: Answer, findings: Findings) -> Rare | None:
        """Of a search that has ended, but cannot vouch for some means."""
        statistics = answer.statistics
        cells = answer.eventless | statistics.undefined
        if findings.rare is not None:
            cells = cells | (lacks_rare_paths(findings) & _is_within_reach(answer))
        if np.ndim(answer.hopeless) or answer.out_of_paths:
            cells = cells | (self._scarce(answer) & ~(findings.error <= answer.tolerance))
        if (
            not (self._signs.scarcity and np.count_nonzero(cells))
            or answer.unvouched
            or answer.obstacle
        ):
            return None
        cells = (
            cells & splittable(self._problem) & reached_means(self._problem) & ~statistics.infinite
        )
        return self._rare(answer, cells) if cells.any() else None

    def _raise_long_lived(self, late: Array, step: float) -> None:
        model, cells = self._problem.model, late[:, None] & splittable(self._problem)
        if self._signs.longevity and cells.any():
            from ..formulas.nearness import may_become_final

            roots = map(model.roots_of, range(len(model.observables)))
            cells &= [may_become_final(model, own) for own in roots]
        if self._signs.longevity and cells.any():
            rare = Rare(self._problem, cells, "a path would take too many steps to get there", step)
            rare.is_long_lived = True
            raise rare

    def _scarce(self, answer: Answer) -> Array:
        statistics, problem = answer.statistics, self._problem
        scarce = ~(statistics.effective_paths > _SCARCE * statistics.paths)
        if not scarce.any():
            return scarce
        undefined = statistics.undefined & reached_means(problem) & ~statistics.infinite
        scarce &= _is_within_reach(answer)
        return scarce & (random_means(problem, statistics) | undefined) & splittable(problem)

    def _rare(self, answer: Answer, cells: Array) -> Rare:
        paths = int(answer.base_paths[cells.any(axis=1)].min())
        few = np.nan_to_num(answer.statistics.effective_paths[cells]).max()
        reason = f"{f'about {few:.0f}' if few else 'none'} of {paths:,} plain paths added to it"
        rare = Rare(self._problem, cells, reason, self._step(answer.steps.item(-1)))
        rare.paths = paths
        return rare

    def _step(self, steps: float) -> float:
        problem = self._problem
        if problem.averaging:
            return problem.averaging.main.spacing / 8
        return problem.horizon / (steps if 64 < steps < math.inf else 64)


def _is_within_reach(answer: Answer) -> Array:
    statistics = answer.statistics
    rare_part = np.nan_to_num(statistics.stderr * np.sqrt(statistics.effective_paths))
    return ~(answer.tolerance < _TIGHTEST * rare_part)


def step_if_long(problem: Problem, time: float, most: int, runner: Runner) -> float:
    """The mean coarse step of a path that takes more than `most` to that time. Otherwise 0."""
    problem = problem._replace(times=np.array([time]))
    failed = survey_steps(problem, coarse_steps(problem, "taylor2", 8, most), runner).failure
    return (
        (failed.failure.time - problem.t0) / most if failed and failed.failure.out_of_steps else 0.0
    )


def lacks_rare_paths(findings: Findings) -> Array:
    """By time and row. A tail that falls as a power has a caution of its own."""
    if findings.rare is None or findings.shapes is None:
        return np.zeros(findings.error.shape, dtype=bool)
    return findings.rare & ~(findings.shapes > 0).any(axis=0)


def may_split(goal: Goal) -> bool:
    """Not if the caller gave the paths, or allows too few."""
    return goal.paths is None and not goal.levels and goal.max_paths >= _FEWEST_PATHS


def splittable(problem: Problem) -> Array:
    """By time and row: the random means that splitting can serve."""
    model = problem.model
    cells = may_be_random(problem) & (problem.times > problem.t0)[:, None]
    if problem.averaging:
        cells[0] = False  # the lead is no part of the result
    for row in problem.chosen if problem.statistical else ():
        cells[:, row] &= not _obstacle(model, row)
    return cells


def scarce_rows(answer: Answer) -> list[int]:
    """Those that miss their tolerance as few paths make them up, unless the caller gave those."""
    statistics = answer.statistics
    scarce = ~(statistics.effective_paths > _SCARCE * statistics.paths) | (statistics.mean == 0)
    scarce &= ~(answer.error <= answer.tolerance) & (answer.goal.paths is None)
    return np.flatnonzero(scarce.any(axis=0)).tolist()


def refusals(problem: Problem, rows: Iterable[int]) -> list[str]:
    """A note for each kind of statistic among them that cannot be split."""
    rows = [row for row in rows if row in problem.chosen and problem.model.statistical[row]]
    kinds = {_obstacle(problem.model, row) for row in rows}
    return [CANNOT_HELP + kind for kind in sorted(kinds) if kind]


def _obstacle(model: Model, row: int) -> str:
    needs = model.plan.needs_of((row,))
    if needs.laws:
        return "it takes no histogram or density. Ask for the probability of a far bin itself."
    if needs.correlations:
        return "it takes no correlation in time."
    if any(model.plan.sources[name].by for name in needs.sources):
        return "it takes no sensitivity. Take the difference of two means."
    return ""
