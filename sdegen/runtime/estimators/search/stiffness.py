"""Settles a call's scheme. A search that is given none takes the implicit one where that pays.

The surveys here have a seed of their own, so the choice is the same for every seed of the caller's.
"""

import contextlib
import math
from typing import Any

import numpy as np

from ....common.keywords import KEYWORDS
from ....common.schemes import SCHEMES
from ...execution.runner import Runner
from ...paths.step_plan import against_solving
from ...paths.survey import MOST_STEPS, coarse_steps, survey_horizon, survey_steps
from ...records.options import Options
from ...records.problem import FastModes, Problem
from ...request.problem import ending_at
from ...request.windows import modes_window, plans_by_window

# Coarse explicit steps of a path: enough to look into, and as dear as one part of an implicit step.
_MANY_STEPS, _PART_COST = 1000, 8
_MANY_LINEAR_STEPS, _LINEAR_PART_COST = 60, 2
_LEAST_GAIN = 8  # an implicit step must span this many relaxation times to be worth trying
_ALL_FAST_COST = 16  # if every mode is fast, implicit steps also lose the gain of Sobol points


def with_scheme(problem: Problem, options: Options, runner: Runner) -> tuple[Problem, Options]:
    """The options with a scheme, and the problem with its fast modes if that needs them."""
    given = options.get("scheme")
    if given and not SCHEMES[given].solves:
        return problem, options
    options = options | {"scheme": given or KEYWORDS["scheme"].default}
    if not (problem.model.solvable and problem.horizon) or against_solving(problem.model, options):
        return problem, options
    if not (given or _may_be_stiff(problem, runner)):
        return problem, options
    leading, later = problem.guide or problem, problem.times[problem.times > problem.t0].tolist()
    found: dict[str, Any]
    if given and plans_by_window(options) and not problem.endless:
        # By window, the last output time in it. The next window's modes hold from there on.
        lasts = {modes_window(options, problem.t0, later[0], time): time for time in later}
        first, *others = [modes_until(leading, time, end, runner) for end, time in lasts.items()]
        found = {
            "fast_modes": first,
            "later_modes": tuple(zip(lasts.values(), others, strict=False)),
        }
    else:
        found = {"fast_modes": _survey_modes(leading, runner)[0]}
    surveyed = problem._replace(guide=problem.guide and problem.guide._replace(**found), **found)
    if given or _pays(surveyed, runner):
        return surveyed, options | {"scheme": "implicit"}
    return problem, options


def modes_until(problem: Problem, time: float, window: float, runner: Runner) -> FastModes:
    """Up to the end of the window, or else to `time` if the model is not sound that far."""
    with contextlib.suppress(ValueError):
        modes, sound = _survey_modes(ending_at(problem, window), runner)
        if sound:
            return modes
    return _survey_modes(ending_at(problem, time), runner)[0]


def _may_be_stiff(problem: Problem, runner: Runner) -> bool:
    if problem.model.exact_in_one_step[True]:
        return False
    whole = problem._replace(times=np.array([problem.end]))
    many = _MANY_LINEAR_STEPS if problem.model.linear else _MANY_STEPS
    return _steps_taken(whole, "taylor2", many, runner) == math.inf


def _pays(problem: Problem, runner: Runner) -> bool:
    """By counted steps, since a threshold or a ripple may have the fast modes resolved anyway."""
    if problem.fast_modes.gain < _LEAST_GAIN:
        return False
    cheap = problem.model.linear and not problem.model.feedforward
    cost = _steps_taken(problem, "implicit", MOST_STEPS, runner)
    cost *= _LINEAR_PART_COST if cheap else _PART_COST
    cost *= _ALL_FAST_COST if problem.fast_modes.all_fast else 1
    return cost < math.inf and cost < _steps_taken(problem, "taylor2", int(4 * cost), runner)


def _steps_taken(problem: Problem, scheme: str, most: int, runner: Runner) -> float:
    """The mean over a few paths. It is infinite if one fails, or takes more than `most`."""
    survey = survey_steps(problem, coarse_steps(problem, scheme, 8, most), runner)
    return math.inf if survey.failure else survey.steps[-1]


def _survey_modes(problem: Problem, runner: Runner) -> tuple[FastModes, bool]:
    """With whether the surveyed paths reached the end."""
    from ...formulas.fast_modes import find_fast_modes  # most solves do without
    from .scales import state_scales

    model, steps = problem.model, Options({"scheme": "implicit", "max_steps": MOST_STEPS})
    for _ in range(2):  # bursts that are too short leave some fast modes where they began
        survey = survey_horizon(problem, steps, runner)
        states, sizes = None if survey.failure else survey.values, state_scales(survey)[0]
        modes = find_fast_modes(problem, survey.problem.times, states, [*sizes.values()])
        if (model.linear and not model.labels) or modes.slowest >= problem.fast_modes.slowest:
            break
        problem = problem._replace(fast_modes=FastModes(modes.slowest, modes.fastest))
    return modes, not survey.failure
