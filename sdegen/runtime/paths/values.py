"""Runs paths for their own values, not for their sums."""

from collections.abc import Iterator

import numpy as np

from ...common.description import Array
from ..execution.runner import Job, Runner, checked
from ..execution.tally import block_size
from ..execution.tasks import CHUNK_VALUES, Outcome, Task, run_task
from ..records.problem import Problem
from ..records.recipe import Recipe


def fill_sample(
    values: Array,
    kept: list[int],
    positions: Array,
    problem: Problem,
    recipe: Recipe,
    runner: Runner,
) -> None:
    """Fill `values[column, path, time]` with the columns `kept`, at the times in `positions`."""
    count, times = values.shape[1], slice(0, len(problem.times))
    cells = len(problem.times) * len(kept)
    size = block = block_size(cells)

    def jobs() -> Iterator[Job]:
        first = 0
        while first < count:
            last = min(first + size, count)
            starts = problem.starts[first:last] if len(problem.starts) > 1 else problem.starts
            yield Task(recipe, first, last - first, times, kept, starts, 0), receive
            first = last

    def receive(task: Task, outcome: Outcome) -> None:
        nonlocal size
        last = task.first_path + task.paths
        for column in range(len(values)):
            values[column, task.first_path : last] = outcome.data[:, column].take(positions, 0).T
        if last < count:
            fitting = runner.paths_per_task(outcome.seconds / task.paths, count - last)
            size = max(block, int(min(fitting, 8 * CHUNK_VALUES / cells)))

    runner.progress.expect(count)
    runner.run(jobs(), small=count <= block)


def trace_path(path: int, problem: Problem, recipe: Recipe) -> Array:
    """A row for each node of one path: its time, then its states."""
    model = problem.model
    task = Task(recipe, path, 1, slice(0, 1), [model.first_state], problem.starts, 0)
    nodes: list[Array] = []
    checked(task, run_task(model, task, nodes=nodes))
    rows = np.concatenate(nodes)[:, : 1 + model.visible]
    # An instant at which nothing visible happens, as when a condition turns false, is one node.
    rounding = 1e-14 * model.eventful * abs(rows).max(axis=0)
    moved = (abs(np.diff(rows, axis=0)) > rounding).any(axis=1)
    return rows[np.append(moved, True)]
