"""Settles a call's scheme. A search that is given none takes the implicit one where that pays.

The pilots here have a seed of their own, so the choice is the same for every seed of the caller's.
"""

import math

import numpy as np

from ....common.keywords import KEYWORDS
from ....common.schemes import SCHEMES
from ...execution.runner import Runner
from ...paths.few_paths import coarse_steps, few_paths
from ...paths.step_plan import against_solving, plan_steps
from ...records.options import Options
from ...records.problem import FastModes, Problem

# Coarse explicit steps of a path: enough to look into, and as dear as one part of an implicit step.
_MANY_STEPS, _PART_COST = 1000, 8
_MANY_LINEAR_STEPS, _LINEAR_PART_COST = 60, 2
_LEAST_GAIN = 8
_ALL_FAST_COST = 16  # more, where Sobol points then reach nothing that is observed
_MOST_PILOT_STEPS = 20_000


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
    modes = _survey(problem.guide or problem, runner)
    guide = problem.guide and problem.guide._replace(fast_modes=modes)
    surveyed = problem._replace(fast_modes=modes, guide=guide)
    if given or _pays(surveyed, runner):
        return surveyed, options | {"scheme": "implicit"}
    return problem, options


def _may_be_stiff(problem: Problem, runner: Runner) -> bool:
    if problem.model.exact_in_one_step[True]:
        return False
    whole = problem._replace(times=np.array([problem.end]))
    return (
        _steps_taken(
            whole, "taylor2", _MANY_LINEAR_STEPS if problem.model.linear else _MANY_STEPS, runner
        )
        == math.inf
    )


def _pays(problem: Problem, runner: Runner) -> bool:
    """By counted steps, since a threshold or a ripple may have the fast modes resolved anyway."""
    if problem.fast_modes.gain < _LEAST_GAIN:
        return False
    cost: float = (
        _LINEAR_PART_COST if problem.model.linear and not problem.model.feedforward else _PART_COST
    )
    cost *= _steps_taken(problem, "implicit", _MOST_PILOT_STEPS, runner)
    cost *= _ALL_FAST_COST if problem.fast_modes.all_fast else 1
    return cost < math.inf and cost < _steps_taken(problem, "taylor2", int(4 * cost), runner)


def _steps_taken(problem: Problem, scheme: str, most: int, runner: Runner) -> float:
    """The mean over a few paths. It is infinite if one fails, or takes more than `most`."""
    settings = plan_steps(problem, coarse_steps(problem, scheme, 0.04, 8, most), "stiffness")
    outcome = runner.pilot(few_paths(problem, settings))
    return math.inf if outcome.failure else outcome.steps[-1, 0] / outcome.data.shape[2]


def _survey(problem: Problem, runner: Runner) -> FastModes:
    from ...formulas.fast_modes import find_fast_modes  # most solves do without
    from .pilot import run_pilot

    steps = Options({"scheme": "implicit", "max_steps": _MOST_PILOT_STEPS})
    for _ in range(2):  # bursts that are too short leave some fast modes where they began
        pilot = run_pilot(problem, steps, runner)
        modes = find_fast_modes(problem, pilot.times, pilot.states, [*pilot.sizes.values()])
        if (
            problem.model.linear and not problem.model.labels
        ) or modes.slowest >= problem.fast_modes.slowest:
            break
        problem = problem._replace(fast_modes=FastModes(modes.slowest, modes.fastest))
    return modes
