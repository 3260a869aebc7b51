"""Runs paths for their own values, not for their sums."""

from collections.abc import Iterator

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import Failure, Settings
from ..execution.runner import Runner
from ..execution.tally import block_size
from ..execution.tasks import CHUNK_VALUES, Outcome, Task, run_task
from ..records.call import Problem
from ..records.failure import PathFailed
from ..records.model import MODEL


def fill_sample(
    values: Array,
    kept: list[int],
    positions: Array,
    problem: Problem,
    settings: Settings,
    runner: Runner,
) -> None:
    """Fill `values[column, path, time]` with the columns `kept`, at the times in `positions`."""
    count = values.shape[1]
    columns = range(len(MODEL.observables) + len(MODEL.states))
    cells = len(problem.times) * len(columns)
    size = block = block_size(cells)

    def tasks() -> Iterator[Task]:
        first = 0
        while first < count:
            last = min(first + size, count)
            starts = problem.starts[first:last] if len(problem.starts) > 1 else problem.starts
            yield Task(first, last - first, slice(0, len(problem.times)), columns, starts, 0)
            first = last

    def receive(task: Task, outcome: Outcome) -> None:
        nonlocal size
        last = task.first_path + task.paths
        for target, column in zip(values, kept, strict=True):
            target[task.first_path : last] = outcome.data[positions, column].T
        fitting = runner.paths_per_task(outcome, task.paths, count - last)
        size = max(block, int(min(fitting, 16 * CHUNK_VALUES / cells)))

    runner.progress.expect(count)
    runner.run(settings, tasks(), receive, small=count <= block)


def trace_path(path: int, problem: Problem, settings: Settings) -> Array:
    """A row for each node of one path: its time, then its states."""
    first = len(MODEL.observables)
    task = Task(path, 1, slice(0, 1), range(first, first + 1), problem.starts, 0)
    nodes: list[Array] = []
    failure = run_task(settings, task, nodes=nodes).failure
    if failure:
        raise PathFailed(Failure(*failure), settings)
    return np.concatenate(nodes)
