"""Takes one problem from its checked keywords to its result."""

import math

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import FailureKind
from ..execution.runner import Runner
from ..records.failure import PathFailed
from ..records.model import Model
from ..records.options import Options, is_stationary
from ..records.problem import Problem
from ..request.goal import read_goal
from ..results.result import Result
from .lookout import LONG_LIFE, Lookout, Rare, Signs, long_lived, may_split, splittable
from .question import new_search, read_question, result_of
from .search.choice import under_a_sound_scheme


def solve(model: Model, asked: Array, options: Options, runner: Runner) -> Result:
    """At the times `asked`. An interrupt or OutOfTime has the result so far as its `partial`."""
    runner.begin_problem()

    def watching(times: Array, keywords: Options, signs: Signs) -> Result:
        try:
            return _sampled(model, times, keywords, runner, signs)
        except Rare as found:
            rare = found.with_traceback(None)  # which would keep the search alive
        from .rare.parts import RareCall  # few questions are

        return RareCall(model, times, keywords, runner, signs, watching).solve(rare)

    return watching(asked, options, Signs())


def _sampled(model: Model, asked: Array, options: Options, runner: Runner, signs: Signs) -> Result:
    if is_stationary(options):
        from .long_run.stationary import solve_long_run

        return solve_long_run(model, options, runner, signs)

    def run(problem: Problem, settled: Options) -> Result:
        positions = problem.times.searchsorted(asked)
        goal = read_goal(settled, problem, positions)
        lookout = Lookout(problem, goal, signs)
        lookout.before_any_path()
        search = new_search(problem, settled, goal, runner)
        search.lookout = lookout
        return result_of(search, problem, positions, runner)

    endless = signs.longevity and model.stop_time is not None and asked.max() == math.inf
    problem = (_unless_long_lived if endless else read_question)(model, asked, options)
    return under_a_sound_scheme(run, problem, options, runner)


def _unless_long_lived(model: Model, asked: Array, options: Options) -> Problem:
    """The survey that looks for the paths' lifetime is first given only so many steps."""
    most = min(options.get("max_steps", LONG_LIFE), LONG_LIFE)
    try:
        return read_question(model, asked, options | {"max_steps": most})
    except PathFailed as failed:
        if failed.failure.kind not in (FailureKind.OUT_OF_STEPS, FailureKind.NEVER_STOPS):
            raise
        step = (failed.failure.time - options["t0"]) / most
    first = np.array([options["t0"] + step])
    problem = read_question(model, first, options.without("reuse", "levels"))
    problem = problem._replace(times=np.array([math.inf]), far=first.item())
    if "paths" not in options and may_split(read_goal(options, problem, np.zeros(1, dtype=int))):
        if (cells := splittable(problem)).any():
            raise long_lived(problem, cells, step)
    return read_question(model, asked, options)
