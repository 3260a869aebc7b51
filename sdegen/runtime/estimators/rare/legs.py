"""Plans the steps of populations whose legs end at given times, and runs those."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ....common.description import Array
from ...execution.runner import Job, Runner
from ...execution.summands import Summands
from ...execution.tasks import Outcome, Task
from ...paths.lockstep import without_idle_rule
from ...paths.step_plan import plan_steps
from ...records.model import Model
from ...records.options import Options, is_exact, solver_chooses_steps
from ...records.recipe import Recipe, Run
from ...request.problem import read_problem
from ...request.stepping import read_stepping
from ..search.candidate import candidate
from ..search.choice import with_scheme
from ..search.levels import Levels
from .population import Splitting, Trace, read_trace


class Legs:
    """Each leg has at least one step on level 0, and twice as many on each further level."""

    def __init__(self, model: Model, options: Options, times: Array, runner: Runner) -> None:
        self.times, self._runner = times, runner
        self.problem, options = with_scheme(
            read_problem(model, times[1:], options), options, runner
        )
        self.problem = self.problem._replace(finest_level=None)  # no other scheme can take over
        self.options = options = read_stepping(self.problem, options)
        self.is_exact = is_exact(model, options)
        self.levels: Levels | None = None  # unless the steps are exact, or the caller's
        if solver_chooses_steps(options) and not self.is_exact:
            chosen = candidate(self.problem, options, runner)
            self.levels = chosen.levels(chosen.survey())

    def run(
        self,
        program: Splitting,
        level: int,
        stream: str,
        size: int,
        numbers: Sequence[int],
        receive: Callable[[int, Outcome], None],
    ) -> None:
        """The populations with these numbers. Each is a task, so its bits are its own."""
        problem, recipe = self.problem, self._recipe(level, f"rare {stream}")

        def received(number: int, task: Task, outcome: Outcome) -> None:
            receive(number, outcome)

        def jobs() -> Iterator[Job]:
            for number in numbers:
                paths = problem.starts, number * size, size, slice(0, 1)
                task = Task(problem.model, recipe, Summands(()), *paths, program=program)
                yield task, partial(received, number)

        self._runner.run(jobs(), small=len(numbers) == 1)

    def traces(
        self, program: Splitting, level: int, stream: str, size: int, numbers: Sequence[int]
    ) -> list[Trace]:
        """Of those populations. One whose paths all left at the start has none."""
        found: list[list[Array]] = []
        self.run(program, level, stream, size, numbers, lambda _, own: found.append(own.cells))
        return [read_trace(cells) for cells in found if cells]

    def _recipe(self, level: int, stream: str) -> Recipe:
        if self.levels is None:
            return Recipe((Run((plan_steps(self.problem, self.options, stream),)),))
        steps = self.levels[level].steps
        run = Run((plan_steps(self.problem, steps | self.options.only("seed"), stream),))
        return Recipe((without_idle_rule(self.problem.model, run, steps, level),))


def on_given_steps(times: Array, options: Options) -> Array:
    """With each leg a whole number of the caller's constant steps, but for the last."""
    if "dt" in options:
        inner = times[0] + options["dt"] * np.round((times[1:-1] - times[0]) / options["dt"])
        inner = inner[inner < times[-1] - options["dt"] / 2]
        times = np.concatenate([times[:1], inner, times[-1:]])
    return np.unique(times)
