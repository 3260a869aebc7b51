"""The solver's `estimate`."""

import warnings
from collections.abc import Iterable
from typing import Unpack

from ...common.description import Array
from ...common.keywords import EstimateKeywords
from ..execution.runner import Runner
from ..records.answer import Findings
from ..records.call import Goal
from ..records.failure import PathFailed
from ..records.model import Model
from ..records.options import Options, solver_chooses_steps
from ..records.problem import Problem
from ..request.checks import check_quantile_levels, check_start
from ..request.goal import read_goal
from ..request.problem import read_problem, read_times
from ..request.stepping import read_stepping
from ..results.report import report
from ..results.result import Result
from .calls import calling, listing
from .search.search import Search
from .search.stiffness import with_scheme


@listing(EstimateKeywords)
def estimate(
    model: Model,
    times: float | Iterable[float] | None = None,
    /,
    **keywords: Unpack[EstimateKeywords],
) -> Result:
    """Each observable's mean or statistic at each time, to within `atol + rtol * abs(mean)`.

    The solver chooses the steps and the paths so that bias and sampling error together meet the
    tolerance. Given `dt`, `step_atol`, `step_rtol` or `paths`, it estimates no bias.

    Raises SolverError if a path fails. After Ctrl-C, the KeyboardInterrupt's `partial` holds the
    result so far, or None.

    >>> result = solver.estimate([0.5, 1], atol=0.01, seed=1)
    >>> name = solver.OBSERVABLES[0]
    >>> mean, error = result.mean[name], result.error[name]
    >>> mean.shape, result.converged
    ((2,), True)
    """
    # A result's `options` hold times too, which yield to those given by position.
    given = keywords if times is None else {**keywords, "times": times}
    with calling(model, "estimate", given, EstimateKeywords) as (options, runner):
        asked = options["times"] if "times" in options else read_times(model, None)
        problem, settled = with_scheme(_read_question(model, asked, options), options, runner)
        try:
            result = _solve(problem, asked, settled, runner)
        except PathFailed:
            # Neither a guide nor a scheme that the solver chose may be the cause of a failure.
            plain = options | {"scheme": options.value("scheme")}
            if not problem.guide and plain["scheme"] == settled["scheme"]:
                raise
            result = _solve(problem._replace(guide=None), asked, plain, runner)
    if not result.converged:
        warnings.warn(result.notes[0], RuntimeWarning, stacklevel=3)
    return result


def _read_question(model: Model, asked: Array, options: Options) -> Problem:
    problem = read_problem(model, asked, options)
    check_start(problem)
    if "reuse" in options:
        from ..request.reuse import with_guide

        problem = with_guide(problem, options)
    check_quantile_levels(problem)
    return problem


def _solve(problem: Problem, asked: Array, options: Options, runner: Runner) -> Result:
    positions = problem.times.searchsorted(asked)
    goal = read_goal(options, problem, positions)
    options = read_stepping(problem, options)
    search = _search_class(problem, options, goal)(problem, options, goal, runner)
    try:
        converged = search.run()
        answer = search.answer()
        assert answer is not None
        findings = search.findings(answer)
    except KeyboardInterrupt as interrupt:
        answer, partial = search.answer(), None
        if answer is not None and answer.paths[-1] > 1:
            findings = Findings(answer.error)
            partial = report(answer, findings, problem, positions, runner.total_steps, None)
        interrupt.partial = partial  # type: ignore[attr-defined]
        raise
    runner.progress.complete()
    return report(answer, findings, problem, positions, runner.total_steps, converged)


def _search_class(problem: Problem, options: Options, goal: Goal) -> type[Search]:
    if goal.levels or problem.model.exact_jumps or not solver_chooses_steps(options):
        return Search
    from .search.refinement import Refinement  # the larger part of the runtime, and often unused

    return Refinement
