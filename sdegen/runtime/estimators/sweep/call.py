"""What all parts of one sweep share: its outcomes, its workers, its time and its failures."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from ....common.description import Array
from ...execution.progress import SweepProgress
from ...execution.runner import Runner
from ...execution.time_limit import OutOfTime
from ...records.call import Goal
from ...records.failure import PathFailed
from ...records.options import Options
from ...records.problem import Problem
from ...request.goal import read_goal
from ...request.problem import asked_of
from ...request.stepping import read_stepping
from ...results.diagnosis import solver_error
from ...results.failure import SolverError
from ..lookout import Lookout, Signs
from ..question import search_class
from ..search.precedent import Precedent
from ..search.search import Search
from .lines import Lines
from .outcomes import Outcomes
from .scenarios import places_of, shared_parameters

_RESERVE = 0.75  # of max_seconds, that is kept for all points, each of which must get an answer

FAILURES = PathFailed, SolverError, ValueError  # that concern one point


class SweepCall:
    """Points are known by their numbers."""

    def __init__(self, outcomes: Outcomes, runner: Runner, progress: SweepProgress) -> None:
        self.outcomes, self.runner, self._progress = outcomes, runner, progress
        self.model, self.times = outcomes.model, outcomes.times
        self.positions = np.unique(self.times).searchsorted(self.times)
        self.cells = outcomes.values[0, 0].size  # the means of one point
        asked = asked_of(self.model, outcomes.options)
        self.shared = shared_parameters(asked, outcomes.points, outcomes.options)
        self.places = places_of(self.model, outcomes.points, self.shared)
        self.lines = Lines(outcomes.points, self.places)

    def goal(self, problem: Problem, options: Options, share: float = 1.0) -> Goal:
        """With this share of the tolerance."""
        return read_goal(options, problem, self.positions)._replace(share=share)

    def search(
        self, problem: Problem, options: Options, share: float, precedent: Precedent | None
    ) -> Search:
        """Of one point."""
        goal, options = self.goal(problem, options, share), read_stepping(problem, options)
        search = search_class(problem, options, goal)(
            problem, options, goal, self.runner, precedent
        )
        search.lookout = Lookout(problem, goal, Signs())
        return search

    def has_time_for(self, steps: float) -> bool:
        """If not, each search must start small, so that all have an answer in time."""
        limit = self.runner.limit
        return limit.elapsed + self.runner.seconds_for(steps) < limit.seconds

    @contextlib.contextmanager
    def timed(self, points: float, answered: bool = False) -> Iterator[None]:
        """The work of so many points, which ends when its time is up.

        They then have its `partial` answer, unless they were `answered` before.
        """
        done, limit = self.outcomes.done, self.runner.limit
        limit.leave(_RESERVE * max(1 - (int(done.sum()) + points) / len(done), 0))
        self._progress.begin(min(points, len(done) - int(done.sum())))
        limit.has_answer, limit.parts = lambda: answered, max(len(done) / points, 1)
        try:
            yield
        except OutOfTime as late:
            if late.partial is None and not answered:
                raise
        self._progress.finish(int(done.sum()))

    @contextlib.contextmanager
    def failing(self, points: Sequence[int] | Array) -> Iterator[None]:
        """A failure within it is one of these points alone."""
        try:
            yield
        except FAILURES as error:
            cause = solver_error(error) if isinstance(error, PathFailed) else error
            self.outcomes.fail(points, cause)
