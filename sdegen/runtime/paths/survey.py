"""Runs a few paths to see what a problem is like, before any that count towards an answer.

Whatever is decided from them is a pure function of a `Survey`.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import Settings
from ...common.schemes import SCHEMES
from ..execution.runner import Runner
from ..execution.summands import Summands
from ..execution.tasks import Task, failure_of, run_task
from ..records.failure import PathFailed
from ..records.options import Options
from ..records.problem import FastModes, Problem
from ..records.recipe import Recipe, Run
from .step_plan import plan_steps

_STREAM = "pilot"  # it is hashed into the seed, so another name gives other surveys
_PATHS, _TIMES = 32, 16  # enough for a scale, and cheap beside any first sample
_TOLERANCE, _LIFE_TOLERANCE = 0.04, 0.1  # of a step. A lifetime is wanted only to a factor of 2.
_FLOOR = 1e-5  # of the horizon, for a step. A relative tolerance can trap a path at 0.
_VISIT_FLOOR = 1e-3  # the same, where the states are wanted only roughly and at every call
_FAST_FLOOR = 1e-14  # where steps begin at the time scale of a fast mode
# A path may diverge as its state moves in a range far smaller than itself, by one of these shares.
_DISPLACEMENTS = 1e-4, 1e-8
_REFINEMENTS = (0.1, 1e-3), (1e-3, 1e-15)  # the last tries scale the tolerance and the floor
_MOST_RESCALINGS = 8
_ROUNDING, _DISPLACED = 1e-13, 1 / 8  # a displaced state's deviation over its size lies between
_LONGEST_LIFE = 16  # times the median, that counts as usual
MOST_STEPS = 20_000  # of a scheme that may not suit the model
_MOST_LIFE_STEPS = 10**6  # of coarse ones. Each level of a search would take many more.


class Survey(NamedTuple):
    """What the paths showed. If one failed, they show nothing else."""

    problem: Problem
    settings: Settings
    values: Array  # by time, column and path. The columns are the states, unless others were asked.
    steps: Array  # by time: the mean number taken to reach it
    failure: PathFailed | None

    def lifetimes(self) -> Array:
        """By path. One that has not stopped has lived for the horizon."""
        problem, stop = self.problem, self.problem.model.stop_time
        if stop is None:
            return np.full(self.values.shape[2], problem.horizon)
        time, stopped = self.values[-1, stop : stop + 2]
        return np.where(stopped, time - problem.t0, problem.horizon)

    def usual_lifetime(self) -> float:
        """A time within which most paths stop, even if some take vastly longer."""
        spans = self.lifetimes()
        if not len(lived := np.sort(spans[spans > 0])):
            return 0.0
        return float(1.25 * min(lived[-1], _LONGEST_LIFE * lived[len(lived) // 2]))

    def sizes(self, times: int | None = None) -> Array:
        """By state, E x² / E|x| over the first times. It is not small for one that often rests."""
        sizes = abs(self.values[:times])
        weights = sizes / sizes.sum(axis=(0, 2), keepdims=True)
        return np.fmax((weights * sizes).sum(axis=(0, 2)), 0.0)

    def displaced_ranges(self) -> Array:
        """By state: how far it ranges if that is small beside its size, and otherwise 0."""
        sizes, multiplicative = self.sizes(), np.array(self.problem.model.multiplicative)
        deviations = (self.values / sizes[:, None]).std(axis=(0, 2))
        displaced = (deviations > _ROUNDING) & (deviations < _DISPLACED) & ~multiplicative
        return np.where(displaced, 3 * deviations * sizes, 0)


def survey_recipe(
    problem: Problem, recipe: Recipe, columns: Sequence[int], paths: int, runner: Runner | None
) -> Survey:
    """On this thread. Any `runner` counts the steps."""
    starts, times = problem.starts, slice(0, len(problem.times))
    starts = starts[np.arange(paths) % len(starts)] if len(starts) > 1 else starts
    task = Task(problem.model, recipe, Summands(columns), starts, 0, paths, times)
    outcome = run_task(task)
    if runner and not outcome.failure:
        runner.count_survey(outcome.steps.item(-1, 1), outcome.seconds)
    steps = outcome.steps[:, 0] / paths
    return Survey(problem, recipe.runs[0].settings, outcome.data, steps, failure_of(task, outcome))


def survey_steps(
    problem: Problem, steps: Options, runner: Runner | None, stream: str = _STREAM
) -> Survey:
    """The states under exactly these steps."""
    first, run = problem.model.first_state, Run((plan_steps(problem, steps, stream),))
    columns = range(first, first + len(problem.model.states))
    return survey_recipe(problem, Recipe((run,)), columns, _PATHS, runner)


def survey_until_sound(
    problem: Problem, steps: Options, runner: Runner | None, stream: str = _STREAM
) -> Survey:
    """The same, but with shorter steps while a path diverges. They would cure no other failure."""
    for attempt in _attempts(problem, steps):
        survey = survey_steps(problem, attempt, runner, stream)
        if not (survey.failure and survey.failure.failure.may_be_of_steps):
            break
    return survey


def _attempts(problem: Problem, steps: Options) -> Iterator[Options]:
    yield steps
    if floor := steps.get("min_step", 0.0):  # without one, these could take for ever
        for share in _DISPLACEMENTS:
            yield steps | _relative_steps(problem, share * np.abs(problem.typical_start))
    for on_tolerance, on_floor in _REFINEMENTS:
        rtol = {name: on_tolerance * value for name, value in steps["step_rtol"].items()}
        atol = on_tolerance * steps["step_atol"]
        yield steps | {"step_rtol": rtol, "step_atol": atol, "min_step": on_floor * floor}


def _tolerances(
    problem: Problem, tolerance: float, scales: Array, relative: Array
) -> dict[str, Any]:
    names = problem.model.stepped_states
    return {
        "step_atol": tolerance,
        "step_rtol": dict(zip(names, tolerance * relative, strict=False)),
        "step_scale": dict(zip(names, scales, strict=False)),
    }


def _relative_steps(problem: Problem, ranges: Array) -> dict[str, Any]:
    """Relative to each state's value, which needs no scale, or to its range if that is given."""
    # Under a root, a path lingers near its bound in ever shorter steps, and shows nothing.
    floors = np.abs(problem.typical_start) * problem.model.reaches_bound
    stiff = problem.fast_modes.floors
    floors[: len(stiff)] = np.maximum(floors[: len(stiff)], stiff)
    return _tolerances(problem, _TOLERANCE, np.where(ranges, ranges, floors), ranges == 0)


def coarse_steps(
    problem: Problem, scheme: str, fewest: int, most: int, tolerance: float = _TOLERANCE
) -> Options:
    """For counting steps or time. They have a seed of their own, and take the start as a scale."""
    sizes = np.array([abs(start) or 1.0 for start in problem.typical_start])
    limits = {"substeps": 2, "max_step": problem.horizon / fewest, "max_steps": most}
    tolerances = _tolerances(problem, tolerance, sizes, np.ones(len(sizes)))
    return Options({"scheme": scheme, "logarithmic": True, **limits, **tolerances})


def survey_horizon(problem: Problem, options: Options, runner: Runner) -> Survey:
    """The states at even times, under steps that do not depend on their units or origins."""
    times = np.array(sorted({*np.linspace(problem.t0, problem.end, _TIMES + 1).tolist()}))
    problem, ranges = problem._replace(times=times), np.zeros(len(problem.typical_start))
    floor = _FAST_FLOOR if SCHEMES[options.value("scheme")].solves else _FLOOR
    steps = options.only("seed", "max_steps", "logarithmic", "scheme")
    steps |= {"min_step": floor * problem.horizon}
    survey = survey_until_sound(problem, steps | _relative_steps(problem, ranges), runner)
    for _ in range(0 if survey.failure or problem.model.exact_jumps else _MOST_RESCALINGS):
        # A range may be the survey's own error, which a tolerance relative to that range removes.
        earlier, ranges = ranges, survey.displaced_ranges()
        if ((ranges == 0) | ((earlier > 0) & (2 * ranges > earlier))).all():
            break
        again = survey_until_sound(problem, steps | _relative_steps(problem, ranges), runner)
        if again.failure:
            break
        survey = again
    return survey


def heeding_no_feature(problem: Problem) -> Problem:
    """For implicit steps, which the features of a fast state would otherwise hold to its pace."""
    sizes = tuple(abs(start) or 1.0 for start in problem.typical_start[: problem.model.stepped])
    return problem._replace(fast_modes=FastModes(sampled=tuple(range(len(sizes))), floors=sizes))


def visited_states(problem: Problem, times: Array) -> Array:
    """By time, state and path. No keyword has a say, so a repeat of a run finds the same."""
    problem, floor = problem._replace(times=times, level_pace=None), _VISIT_FLOOR * problem.horizon
    for scheme in ("taylor2", "implicit") if problem.model.solvable else ("taylor2",):
        steps = coarse_steps(problem, scheme, _TIMES, MOST_STEPS) | {"min_step": floor}
        if not (survey := survey_steps(problem, steps, None, "visits")).failure:
            return survey.values
    starts = [start or 1.0 for start in problem.typical_start]  # a factor of 0 would hide a term
    return np.tile(np.array(starts)[:, None], (len(times), 1, _PATHS))


def _is_an_artefact(survey: Survey, state: list[float]) -> bool:
    """Whether the stops of implicit steps are."""
    from ..formulas.excursions import skips_excursions

    return skips_excursions(survey.problem, state, survey.lifetimes().mean() / survey.steps[-1])


def survey_lifetime(problem: Problem, max_steps: int | None) -> float:
    """What stands in for an infinite horizon, from paths whose steps grow with their age."""
    problem, most = problem._replace(times=np.array([math.inf])), max_steps or _MOST_LIFE_STEPS
    if problem.model.may_leap and (span := _lifetime_by_leaps(problem, most)):
        return span
    tries = ("taylor2", problem), ("implicit", problem), ("implicit", heeding_no_feature(problem))
    waiting: list[float] = []  # the state of a path that explicit steps did not bring to a stop
    for scheme, tried in tries if problem.model.solvable else ():  # it may be stiff
        steps = coarse_steps(problem, scheme, 4, min(most, MOST_STEPS), _LIFE_TOLERANCE)
        if (survey := survey_steps(tried, steps, None, "lifetime")).failure:
            waiting = waiting or survey.failure.failure.state
        elif not (waiting and _is_an_artefact(survey, waiting)):
            break
    else:
        steps = coarse_steps(problem, "taylor2", 4, most, _LIFE_TOLERANCE)
        survey = survey_until_sound(problem, steps, None, "lifetime")
    if survey.failure:
        raise survey.failure
    return _rounded_lifetime(survey)


def _lifetime_by_leaps(problem: Problem, most: int) -> float:
    """Of a network. It is 0 if its paths outlive a survey's exact jumps, and its leaps too."""
    for scheme in "taylor2", "leap":
        steps = coarse_steps(problem, scheme, 4, min(most, MOST_STEPS), _LIFE_TOLERANCE)
        if not (survey := survey_steps(problem, steps, None, "lifetime")).failure:
            return _rounded_lifetime(survey)
    return 0.0


def _rounded_lifetime(survey: Survey) -> float:
    """A round number stays the same over a sweep of small changes."""
    return float(2 ** (math.ceil(2 * math.log2(survey.usual_lifetime() or 1)) / 2))
