"""One run of consecutive paths: the unit of work for a thread or a worker."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...common.description import Array
from ..compiled import SOBOL_SCRAMBLINGS, moments_of
from ..records.recipe import Recipe
from .chunks import Chunks
from .tally import Tally

CHUNK_VALUES = 2**17  # held at once, as values or as skeletons, before they are summed


class Task(NamedTuple):
    """Which paths to run, and what to keep of them."""

    recipe: Recipe
    first_path: int
    paths: int
    times: slice  # of the output times; the paths end at its last
    columns: range  # of the observables followed by the states
    starts: Array
    block: int  # 0 asks for the values themselves, not their moments


class Outcome(NamedTuple):
    """What a task gives back. It holds no class of this package, so that it can travel."""

    data: Array  # by time and column; a difference's columns are followed by its finer run's
    steps: Array  # [of the first run, of all runs][time], summed over paths
    seconds: float
    failure: Any  # None, or the number of a run and the fields of its `Failure`


def run_task(
    task: Task, keep_going: Callable[[], bool] = lambda: True, nodes: list[Array] | None = None
) -> Outcome:
    """Run the paths in chunks, so that memory does not grow with their number."""
    began = time.perf_counter()
    chunks = Chunks(task.recipe, task.times.stop, task.columns, keep_going, nodes)
    size = task.paths
    while size > max(task.block, 1) and size * chunks.values_per_path > CHUNK_VALUES:
        size = (size + 1) // 2
    times, scramblings = task.times.stop - task.times.start, SOBOL_SCRAMBLINGS * task.recipe.sobol
    tally = Tally(times, len(task.columns) * len(task.recipe.runs), scramblings)
    kept = []
    for done in range(0, task.paths, size):
        count = min(size, task.paths - done)
        starts = task.starts[done : done + count] if len(task.starts) > 1 else task.starts
        values = chunks.run(task.first_path + done, count, starts)[task.times]
        if chunks.failure or not keep_going():
            break
        if not task.block:
            kept.append(values)
        elif size == task.paths:
            kept.append(moments_of(values, task.block, scramblings))
        else:
            tally.add(slice(0, times), 1, moments_of(values, task.block, scramblings))
        del values  # before the next chunk's are made
    data = np.concatenate(kept, axis=2) if len(kept) > 1 else kept[0] if kept else tally.total()
    return Outcome(data, chunks.steps[:, task.times], time.perf_counter() - began, chunks.failure)
