"""The solver's `sample` and `trajectory`: the paths themselves."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Unpack

import numpy as np

from sdegen.runtime.arguments import given_options, real_number, whole_number
from sdegen.runtime.compiled import MODEL
from sdegen.runtime.description import Array
from sdegen.runtime.failure import Failure, PathFailed
from sdegen.runtime.keywords import PathKeywords, SampleKeywords
from sdegen.runtime.memory import allocate_sample
from sdegen.runtime.problem import read_problem, read_times
from sdegen.runtime.runner import Runner
from sdegen.runtime.stepping import read_settings
from sdegen.runtime.tally import block_size
from sdegen.runtime.tasks import CHUNK_VALUES, Outcome, Task, run_task


def sample(
    times: float | Iterable[float] | None = None,
    *,
    paths: float,
    **keywords: Unpack[SampleKeywords],
) -> dict[str, Array]:
    """Each state and observable on every path, as arrays of shape (paths, len(times)).

    Takes the keywords of `estimate` for the problem, the steps and the run. `initial` may hold
    one value for each path. Step tolerances default to 1e-4, and no bias is estimated.
    """
    options = given_options("sample", keywords, SampleKeywords.__annotations__)
    count, asked = whole_number(paths, "paths", 1), read_times(times)
    problem = read_problem(asked, options, count)
    settings = read_settings(problem, options)
    positions = problem.times.searchsorted(asked)
    columns = range(len(MODEL.observables) + len(MODEL.states))
    kept = _sample_columns()
    values = allocate_sample((len(kept), count, len(asked)))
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
        for target, column in zip(values, kept.values(), strict=True):
            target[task.first_path : last] = outcome.data[positions, column].T
        fitting = runner.paths_per_task(outcome, task.paths, count - last)
        size = max(block, int(min(fitting, 16 * CHUNK_VALUES / cells)))

    with Runner(options) as runner:
        runner.progress.expect(count)
        try:
            runner.run(settings, tasks(), receive, small=count <= block)
        except PathFailed as failed:
            raise failed.explained() from None
    return dict(zip(kept, values, strict=True))


def _sample_columns() -> dict[str, int]:
    """The column of each key. A state yields its name to a different observable."""
    first = len(MODEL.observables)
    columns = {
        f"{name} (state)" if name in MODEL.shadowed_states else name: first + i
        for i, name in enumerate(MODEL.states)
    }
    return columns | {name: column for column, name in enumerate(MODEL.observables)}


def trajectory(
    until: float, *, path: int = 0, **keywords: Unpack[PathKeywords]
) -> dict[str, Array]:
    """One path at every node that it took: "t", and each state.

    It is row `path` of `sample(until)` with the same keywords. If a state is itself called t,
    the times are under "time".
    """
    options = given_options("trajectory", keywords, PathKeywords.__annotations__)
    end = real_number(until, "until", real_number(options.get("t0", 0), "t0"))
    problem = read_problem(np.array([end]), options)
    settings = read_settings(problem, options)
    first = len(MODEL.observables)
    index = whole_number(path, "path", 0)
    task = Task(index, 1, slice(0, 1), range(first, first + 1), problem.starts, 0)
    nodes: list[Array] = []
    failure = run_task(settings, task, nodes=nodes).failure
    if failure:
        raise PathFailed(Failure(*failure), settings).explained()
    clock = "time" if "t" in MODEL.states else "t"
    while clock in MODEL.states:
        clock += "_"
    return dict(zip((clock, *MODEL.states), np.concatenate(nodes).T.copy(), strict=True))
