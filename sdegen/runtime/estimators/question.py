"""Reads one question, makes its search, and reports on that."""

import contextlib
import math
from collections.abc import Callable, Iterator

import numpy as np

from ...common.description import Array
from ..execution.runner import Runner
from ..execution.time_limit import OutOfTime
from ..records.answer import Answer, Findings
from ..records.call import Goal
from ..records.failure import PathFailed
from ..records.model import Model
from ..records.options import Options, jumps_exactly, solver_chooses_steps
from ..records.problem import Problem
from ..request.checks import check_quantile_levels, check_start
from ..request.goal import read_goal
from ..request.problem import asked_of, read_problem
from ..request.stepping import read_stepping
from ..results.report import report
from ..results.result import Result
from .lookout import LONG_LIFE, Lookout, Signs, refusals, scarce_rows
from .search.candidate import candidate
from .search.outlook import remaining_growth
from .search.search import Search

_NO_STEP = 1e20  # a path that drifts away has steps that grow without end


def read_question(model: Model, asked: Array, options: Options) -> Problem:
    """The problem, once its formulas have been checked."""
    model = asked_of(model, options)
    problem = read_problem(model, asked, options)
    check_start(problem)
    if "reuse" in options:
        from ..request.reuse import with_guide

        problem = with_guide(problem, options)
    check_quantile_levels(problem)
    return problem


def read_unless_long_lived(model: Model, asked: Array, options: Options) -> Problem:
    """Raises Rare if the paths that look for a lifetime go on for very many steps."""
    endless = model.stop_time is not None and asked.max() == math.inf
    if not endless or options.value("max_steps") <= LONG_LIFE or "paths" in options:
        return read_question(model, asked, options)
    try:
        return read_question(model, asked, options | {"max_steps": LONG_LIFE})
    except PathFailed as failed:
        if not failed.failure.outlives_its_steps:
            raise
        step, afterword = (failed.failure.time - options["t0"]) / LONG_LIFE, ""
    if step < _NO_STEP:
        first = np.array([options["t0"] + step])
        problem = read_question(model, first, options.without("reuse", "levels"))
        problem = problem._replace(times=np.array([math.inf]), far=first.item())
        goal = read_goal(options, problem, np.zeros(1, dtype=int))
        Lookout(problem, goal, Signs()).at_long_life(step)
        afterword = "".join([" " + note for note in refusals(problem, problem.chosen)])
    try:
        return read_question(model, asked, options)
    except PathFailed as failed:
        failed.afterword = afterword
        raise


def new_search(problem: Problem, options: Options, goal: Goal, runner: Runner) -> Search:
    """For a problem that is prepared for the scheme in these options."""
    options = read_stepping(problem, options)
    if options["scheme"] == "exact" and problem.statistical and problem.model.sensitive:
        from .statistics.increments import find_increments

        # They show whether tangents will do, which need no levels.
        survey = candidate(problem, options, runner).survey
        problem = problem._replace(increments=find_increments(problem, options, survey, runner))
    return search_class(problem, options, goal)(problem, options, goal, runner)


def search_class(problem: Problem, options: Options, goal: Goal) -> type[Search]:
    """It refines, unless there are no steps to choose."""
    if goal.levels or jumps_exactly(problem.model, options) or not solver_chooses_steps(options):
        return Search
    if options["scheme"] == "exact":
        from .search.schemes.exact import ExactSearch, takes_differences

        if not takes_differences(problem, options):
            return ExactSearch
    from .search.refinement import Refinement  # the larger part of the runtime, and often unused

    return Refinement


def result_of(search: Search, problem: Problem, positions: Array, runner: Runner) -> Result:
    """Run a search, and report on it."""

    def unfinished(answer: Answer, note: str) -> Result:
        findings = Findings(answer.error)
        return report(answer, findings, problem, positions, runner.problem_steps, False, note)

    with keeping_partial(search, runner, unfinished):
        converged = search.run()
        answer = search.answer()
        assert answer is not None
        findings = search.findings(answer)
    finished = answer, findings, problem, positions, runner.problem_steps, converged
    if search.lookout and (rare := search.lookout.at_the_end(answer, findings)):
        if not np.any(answer.statistics.undefined):  # which may be an error
            rare.result = report(*finished)
        raise rare
    result = report(*finished)
    if search.lookout and not converged:
        result.notes += refusals(problem, scarce_rows(answer))
    return result


@contextlib.contextmanager
def keeping_partial(
    search: Search, runner: Runner, partial: Callable[[Answer, str], object]
) -> Iterator[None]:
    """Gives whatever cuts the search short the `partial` of its best answer and of a note."""
    steps_before = runner.total_steps
    try:
        yield
    except (KeyboardInterrupt, OutOfTime) as interrupt:
        from ..results.unfinished import INTERRUPTED, out_of_time

        answer, note = search.best_so_far(), INTERRUPTED
        if answer and isinstance(interrupt, OutOfTime):
            paths, work = remaining_growth(answer)
            limit, spent = runner.limit, runner.total_steps - steps_before
            work *= limit.parts
            seconds = limit.elapsed + runner.seconds_for((work - 1) * spent)
            note = out_of_time(limit.seconds, seconds, paths * answer.paths.max(), work)
        interrupt.partial = answer and partial(answer, note)  # type: ignore[union-attr]
        raise
