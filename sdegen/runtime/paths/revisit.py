"""Runs a sample's first paths again, for the values that its sums have forgotten."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...common.description import Array
from ..execution.runner import Job, Runner
from ..execution.tasks import CHUNK_VALUES, Outcome, Task
from ..records.problem import Problem
from ..records.recipe import Recipe

_MOST_VALUES = 2**21  # held at once. More times than fit take another pass.


class Revisit:
    """The paths of one recipe, which are the same bits on any threads or executor."""

    def __init__(self, problem: Problem, recipe: Recipe, runner: Runner) -> None:
        runs = tuple([run._replace(variations=()) for run in recipe.runs])
        self.problem, self._recipe, self._runner = problem, recipe._replace(runs=runs), runner

    def values(
        self, times: Sequence[int], columns: Sequence[int], paths: int
    ) -> Iterator[tuple[int, Array]]:
        """For each of these times, in rising order: its number, and `values[column, path]`."""
        count = max(1, _MOST_VALUES // (len(columns) * paths))
        for first in range(0, len(times), count):
            own = times[first : first + count]
            yield from zip(own, self._run(np.array(own), np.array(columns), paths), strict=True)

    def _run(self, times: Array, columns: Array, paths: int) -> Array:
        values = np.empty((len(times), len(columns), paths))
        span = slice(int(times[0]), int(times[-1]) + 1)
        kept = range(int(columns.min()), int(columns.max()) + 1)
        size = max(1, min(4096, 4 * CHUNK_VALUES // (span.stop * len(kept))))

        def receive(task: Task, outcome: Outcome) -> None:
            own = outcome.data[np.ix_(times - span.start, columns - kept.start)]
            values[:, :, task.first_path : task.first_path + task.paths] = own

        def jobs() -> Iterator[Job]:
            for first in range(0, paths, size):
                count, starts = min(size, paths - first), self.problem.starts
                yield Task(self._recipe, first, count, span, kept, starts, 0), receive

        self._runner.progress.expect(paths)
        self._runner.run(jobs(), small=paths <= size)
        return values
