"""Leaps, for a network whose paths would take very many exact jumps. See docs/method.md."""

import math
from typing import NamedTuple

import numpy as np

from .....common.description import Array
from .....common.kernel_interface import LEAP_COLUMNS
from ....execution.runner import Runner
from ....formulas.dependence import states_by_distance
from ....paths.grids import grid_of
from ....paths.step_plan import plan_steps
from ....paths.survey import MOST_STEPS, Survey, survey_recipe
from ....records.graph import CONDITIONS, MOVING, Memory
from ....records.model import Model, cached
from ....records.options import Options
from ....records.problem import Problem
from ....records.recipe import Level, Recipe, Run
from ..bias import FEWEST_LEVELS
from ..candidate import Candidate, Outgrown, UsualSteps
from ..levels import Levels

_COARSEST_RTOL = 0.25  # half of a species may then come and go in one leap
_TURN_COST, _LEAP_COST = 6, 14  # of an exact jump between leaps and of a leap, in jumps by a scan
# Exact jumps must cost so many times a path of the fewest levels, as those need several samples;
# and they take over from a level whose paths cost more than this share of theirs.
_CLEAR_GAIN, _DEAREST_SHARE = 4, 0.5
_PATHS, _PATHS_FOR_AN_OUTBREAK = 32, 512
_FEW_JUMPS, _MANY = 2000, 1000  # of a path, and of a species, that may hide a rare outbreak
_FINEST_LEVEL = 30


class Tally(NamedTuple):
    """The means over some paths, by time."""

    leaps: Array
    exact_jumps: Array
    leapt_jumps: Array


def _tally(problem: Problem, steps: Options, paths: int, runner: Runner) -> Tally | Survey:
    """Or else the survey, which has failed."""
    recipe = Recipe((Run((plan_steps(problem, steps | {"scheme": "leap"}, "leaps"),)),))
    survey = survey_recipe(problem, recipe, LEAP_COLUMNS, paths, runner)
    return survey if survey.failure else Tally(*survey.values.mean(axis=2).T)


class Leap(Candidate):
    """One survey of coarse leaps counts both their own work and that of exact jumps."""

    _finest: int | None = None

    def obstacle(self) -> str:
        """What the model lacks."""
        model = self.problem.model
        if not model.exact_jumps:
            return (
                "needs a model of jumps alone that can be simulated exactly, and `sdegen show` "
                "says whether it can. Leave it out."
            )
        if not model.may_leap:
            return "needs jumps of a constant size, in states without walls. Leave it out."
        if self.options.value("noise") != "normal":
            return f"has no form for noise={self.options['noise']!r}. Leave one out."
        return ""

    def work(self, usual: UsualSteps) -> float:
        """It is 0 if they are much cheaper than exact jumps, and otherwise infinite."""
        if not (tally := self._coarse_tally()):
            return math.inf
        leaps, exact, leapt = (float(count[-1]) for count in tally)
        levels = np.arange(_FINEST_LEVEL)
        costs = self.problem.model.scan_cost * (
            _TURN_COST * exact + _LEAP_COST * leaps * 2.0**levels
        )
        if not _CLEAR_GAIN * costs[FEWEST_LEVELS - 1] < exact + leapt:
            return math.inf
        self._finest = int(levels[costs < _DEAREST_SHARE * (exact + leapt)].max())
        return 0

    def prepared(self) -> Problem:
        """With the last level that is worth running, if exact jumps may take over."""
        return self.problem._replace(finest_level=self._finest)

    def levels(self, survey: Survey) -> Levels:
        """From that survey."""
        return LeapLevels(self.problem, self.options, survey, self.runner)

    def _coarse_tally(self) -> Tally | None:
        """Over the horizon, or as much of it as a survey can afford."""
        problem, end = self.problem, self.problem.end
        for _ in range(3):
            whole = problem._replace(
                times=np.array([end]), switch_times=problem.switch_times[problem.switch_times < end]
            )
            steps = Options({"step_rtol": _COARSEST_RTOL, "substeps": 1, "max_steps": MOST_STEPS})
            steps |= {"max_step": whole.horizon / 4}
            found = _tally(whole, steps, _PATHS, self.runner)
            if isinstance(found, Tally):
                is_quiet = found.exact_jumps[-1] + found.leapt_jumps[-1] < _FEW_JUMPS
                if not (is_quiet and max(problem.typical_start) >= _MANY):
                    return found
                found = _tally(whole, steps, _PATHS_FOR_AN_OUTBREAK, self.runner)
            if isinstance(found, Tally):
                return found
            assert found.failure is not None
            end = (problem.t0 + found.failure.failure.time) / 2
            if not (found.failure.failure.out_of_steps and end > problem.t0):
                break
        return None


@cached
def _reads_an_extreme(model: Model, row: int) -> bool:
    """Apart from comparing one with a constant. That is a threshold, near which jumps are exact."""
    graph = model.graph
    if not (extremes := {state for state, _, _ in Memory(**graph.memory).extremes}):
        return False
    pending, read = [*model.roots_of(row)], set[int]()
    while pending:
        node = pending.pop()
        is_threshold = (
            graph.nodes[node][0] in CONDITIONS and len(graph.variables([node], MOVING)) == 1
        )
        if node not in read and not (is_threshold and extremes.issuperset(graph.states_in([node]))):
            read.add(node)
            pending += graph.operands(node)
    leaves = tuple(sorted([node for node in read if graph.nodes[node][0] == "state"]))
    return not extremes.isdisjoint(states_by_distance(model, leaves))


class LeapLevels(Levels):
    """The share of a species that may come and go in one leap halves from each to the next."""

    def __init__(self, problem: Problem, options: Options, survey: Survey, runner: Runner) -> None:
        super().__init__(problem, options, survey, runner)
        self._finest_level = problem.finest_level
        times, wanted = self._knots()
        if problem.horizon:
            tally = _tally(
                problem._replace(times=times[1:]), self.steps(1) | self._seed, _PATHS, runner
            )
            if isinstance(tally, Tally):
                wanted = np.maximum(wanted, np.round(np.diff(tally.leaps, prepend=0)))
        self._grid = grid_of(times, wanted, problem, self._given.get("min_step", 0.0))

    def steps(self, division: int) -> Options:
        """Those of level 0, each divided into this many."""
        return self._given | {
            "step_rtol": _COARSEST_RTOL / division**2,
            "max_step": max(self._max_step / division, self._given.get("min_step", 0)),
            "substeps": division * self._given.get("substeps", 1),
        }

    def __missing__(self, number: int) -> Level:
        if self._finest_level is not None and number > self._finest_level:
            raise Outgrown
        return super().__missing__(number)

    def highest_orders(self, number: int, tolerance: Array) -> Array:
        """An extreme is seen only between leaps, and so is short by the root of their length."""
        model = self._problem.model
        reads = [_reads_an_extreme(model, row) for row in range(len(model.observables))]
        return np.where(reads, 0.5, np.inf) + 0 * tolerance

    def _min_step_binds(self, number: int) -> bool:
        """The leaps are shorter than `max_step`, by an amount that is not known."""
        return bool(self._given.get("min_step"))
