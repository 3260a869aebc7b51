"""One run of consecutive paths: the unit of work for a thread or a worker."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import SOBOL_SCRAMBLINGS
from ..records.model import Model
from ..records.recipe import Recipe
from .chunks import Chunks

CHUNK_VALUES = 2**17  # held at once, as values or as skeletons, before they are summed
_FULL_BATCH = 128  # paths. Fewer leave the stepper's groups of lanes empty.


class Task(NamedTuple):
    """Which paths to run, and what to keep of them."""

    recipe: Recipe
    first_path: int
    paths: int
    times: slice  # of the output times; the paths end at its last
    columns: Sequence[int]  # of the kernel: the model's columns, then the states
    starts: Array
    block: int  # 0 asks for the values themselves, not their moments
    rows: tuple[int, ...] = ()  # if any, the features of these observables replace the columns
    anchors: Any = None  # of those features: by name, an array over the times


class Outcome(NamedTuple):
    """What a task gives back. It holds no class of this package, so that it can travel."""

    data: Array  # by time and column; a difference's columns are followed by its finer run's
    steps: Array  # [of the first run, of all runs][time], summed over paths
    seconds: float
    failure: Any  # None, or the numbers of a run and of its pass, and the fields of a `Failure`
    cells: Array | None = None  # by quantile and time


def _too_large(paths: int, values_per_path: int) -> bool:
    return paths * values_per_path > CHUNK_VALUES * (1 if paths > _FULL_BATCH else 32)


def run_task(
    model: Model,
    task: Task,
    keep_going: Callable[[], bool] = lambda: True,
    nodes: list[Array] | None = None,
) -> Outcome:
    """Run the paths in chunks, so that memory does not grow with their number."""
    began = time.perf_counter()
    features = None
    if task.rows:
        from .features import Features  # most calls ask for means alone

        features = Features(model, task.recipe, task.rows, task.columns, task.times, task.anchors)
    chunks = Chunks(model, task.recipe, task.times.stop, task.columns, keep_going, nodes, features)
    size = task.paths
    while size > max(task.block, 1) and _too_large(size, chunks.values_per_path):
        size = (size + 1) // 2
    scramblings = SOBOL_SCRAMBLINGS * (task.recipe.sobol or bool(features))
    kept: list[Array] = []
    for done in range(0, task.paths, size):
        count = min(size, task.paths - done)
        starts = task.starts[done : done + count] if len(task.starts) > 1 else task.starts
        values = chunks.run(task.first_path + done, count, starts)[task.times]
        if (failure := chunks.failure) or not keep_going():
            kept = [np.empty((0, 0, 0))]
            break
        kept.append(
            model.compiled.moments_of(values, task.block, scramblings) if task.block else values
        )
        # The chunks are a power of two, and merge as the subtrees of a `Tally` do.
        while task.block and len(kept) > (done // size + 1).bit_count():
            kept[-2:] = [model.compiled.merge_moments(*kept[-2:])]
        del values  # before the next chunk's are made
    data = kept[0] if len(kept) == 1 else np.concatenate(kept, axis=2)
    seconds, cells = time.perf_counter() - began, features.cells if features else None
    return Outcome(data, chunks.steps[:, task.times], seconds, failure, cells)
