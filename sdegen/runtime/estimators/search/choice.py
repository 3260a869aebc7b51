"""Picks the search that a call's keywords ask for."""

from typing import Protocol

from ...execution.runner import Runner
from ...records.answer import Answer
from ...records.call import Goal
from ...records.options import Options, solver_chooses_steps
from ...records.problem import Problem
from .given_steps import GivenSteps


class Search(Protocol):
    """Runs paths until it has an answer."""

    def run(self) -> bool:
        """Returns whether the goal is met."""

    def answer(self) -> Answer | None:
        """The best so far, also after an interrupt."""


def choose_search(problem: Problem, options: Options, goal: Goal, runner: Runner) -> Search:
    """The solver chooses any steps that are needed, unless the caller gave them or the paths."""
    if goal.levels:
        from .repeat import Repeat

        return Repeat(problem, options, goal, runner)
    if problem.model.processes:
        from .rare_jumps import allowing_for_rare_jumps

        goal = allowing_for_rare_jumps(goal, problem, options, runner)
    if problem.model.exact_jumps or not solver_chooses_steps(options):
        return GivenSteps(problem, options.without("levels"), goal, runner)
    from .ladder import Ladder  # the larger part of the runtime, and often unused

    return Ladder(problem, options, goal, runner)
