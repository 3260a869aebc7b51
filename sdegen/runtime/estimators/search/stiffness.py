"""Settles a call's scheme. A search that is given none takes the implicit one where that pays.

The surveys here have a seed of their own, so the choice is the same for every seed of the caller's.
"""

import math

import numpy as np

from ....common.keywords import KEYWORDS
from ....common.schemes import SCHEMES
from ...execution.runner import Runner
from ...paths.step_plan import against_solving
from ...paths.survey import MOST_STEPS, coarse_steps, survey_horizon, survey_steps
from ...records.options import Options
from ...records.problem import FastModes, Problem

# Coarse explicit steps of a path: enough to look into, and as dear as one part of an implicit step.
_MANY_STEPS, _PART_COST = 1000, 8
_MANY_LINEAR_STEPS, _LINEAR_PART_COST = 60, 2
_LEAST_GAIN = 8  # times of the fastest mode in one implicit step
_ALL_FAST_COST = 16  # more, where Sobol points then reach nothing that is observed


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
    modes = _fast_modes(problem.guide or problem, runner)
    guide = problem.guide and problem.guide._replace(fast_modes=modes)
    surveyed = problem._replace(fast_modes=modes, guide=guide)
    if given or _pays(surveyed, runner):
        return surveyed, options | {"scheme": "implicit"}
    return problem, options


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


def _fast_modes(problem: Problem, runner: Runner) -> FastModes:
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
    return modes
