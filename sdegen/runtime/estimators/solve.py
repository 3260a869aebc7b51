"""Takes one problem from its checked keywords to its result."""

from ...common.description import Array
from ..execution.runner import Runner
from ..records.failure import PathFailed
from ..records.model import Model
from ..records.options import Options, is_stationary
from ..records.problem import Problem
from ..request.goal import read_goal
from ..results.result import Result
from .lookout import Lookout, Rare, Signs
from .question import new_search, read_question, read_unless_long_lived, result_of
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
        search = new_search(problem, settled, goal, runner)
        search.lookout = Lookout(problem, goal, signs)
        return result_of(search, problem, positions, runner)

    problem = (read_unless_long_lived if signs.longevity else read_question)(model, asked, options)
    try:
        return under_a_sound_scheme(run, problem, options, runner)
    except PathFailed as failed:
        goal = read_goal(options, problem, problem.times.searchsorted(asked))
        Lookout(problem, goal, signs).after_failure(failed)
        raise
