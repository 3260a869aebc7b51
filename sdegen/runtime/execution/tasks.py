"""One run of consecutive paths: the unit of work for a thread or a worker."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import SOBOL_SCRAMBLINGS, Failure
from ..records.failure import PathFailed
from ..records.model import Model
from ..records.recipe import Recipe
from .legs import Leg, run_leg
from .outputs import Outputs
from .passes import Passes
from .summands import Summands, no_cells
from .time_limit import in_time

CHUNK_VALUES = 2**17  # held at once, as values or as skeletons, before they are summed
_LONG_ROOM = 4  # times as many, under averaging, where a chunk costs more to begin
_FULL_BATCH = 128  # paths. Fewer leave the stepper's groups of lanes empty.


class Task(NamedTuple):
    """Which paths to run, and what to keep of them."""

    model: Model
    recipe: Recipe
    summands: Summands
    starts: Array
    first_path: int
    paths: int
    times: slice  # of the output times; the paths end at its last
    block: int = 0  # 0 asks for the values themselves, not their moments
    leg: Leg | None = None  # if the paths are to be continued
    program: "Callable[[Task, Callable[[], bool]], Outcome] | None" = None  # runs it in our place


class Outcome(NamedTuple):
    """What a task gives back. It holds no class of this package, so that it can travel."""

    data: Array  # by time and summand
    # By time, summed over paths: of the first run's main passes, of all passes, then by scenario.
    steps: Array
    cells: list[Array]  # by quantile, then by law
    seconds: float
    failure: Any  # None, or the numbers of a run and of its pass, and the fields of a `Failure`
    saved: Array | None = None  # the paths at the end of a leg


def failure_of(task: Task, outcome: Outcome) -> PathFailed | None:
    """If a path failed."""
    if not outcome.failure:
        return None
    run, number, failure = outcome.failure
    return PathFailed(task.model, Failure(*failure), task.recipe.runs[run].passes[number])


def _too_large(paths: int, values_per_path: int) -> bool:
    return paths * values_per_path > CHUNK_VALUES * (1 if paths > _FULL_BATCH else 32)


def run_task(
    task: Task, keep_going: Callable[[], bool] = in_time, nodes: list[Array] | None = None
) -> Outcome:
    """Run the paths in chunks, so that memory does not grow with their number."""
    if task.program:
        return task.program(task, keep_going)
    began, summands, compiled = time.perf_counter(), task.summands, task.model.compiled
    if task.leg:
        settings, paths = (
            task.recipe.runs[0].settings,
            range(task.first_path, task.first_path + task.paths),
        )
        end = run_leg(
            task.model, settings, task.leg, paths, task.starts, summands.columns, keep_going
        )
        failed, seconds = end.failure and (0, 0, tuple(end.failure)), time.perf_counter() - began
        return Outcome(end.values, end.steps.repeat(2)[None], [], seconds, failed, end.saved)
    passes = Passes(task.model, task.recipe, task.times.stop, summands.columns, keep_going, nodes)
    per_path = passes.values_per_path + summands.held(passes.times)
    size, room = task.paths, summands.room * (_LONG_ROOM if task.recipe.averaging else 1)
    while size > max(task.block, 1) and _too_large(size, per_path // room):
        size = (size + 1) // 2
    groups = SOBOL_SCRAMBLINGS * (task.recipe.sobol or summands.grouped)
    cells = [no_cells(task.times.stop - task.times.start, size) for size in summands.cells]
    kept: list[Array] = []
    for done in range(0, task.paths, size):
        values = _weighted_sum(task, passes, done, min(size, task.paths - done), cells)
        if passes.failure or not keep_going():
            kept = [np.empty((0, 0, 0))]
            break
        kept.append(compiled.moments_of(values, task.block, groups) if task.block else values)
        # The chunks are a power of two, and merge as the subtrees of an `Accumulator` do.
        while task.block and len(kept) > (done // size + 1).bit_count():
            kept[-2:] = [compiled.merge_moments(*kept[-2:])]
        del values  # before the next chunk's are made
    data = kept[0] if len(kept) == 1 else np.concatenate(kept, axis=2)
    steps = passes.steps[task.times]
    failure = passes.failure and (*passes.failure[:2], tuple(passes.failure[2]))
    return Outcome(data, steps, cells, time.perf_counter() - began, failure)


def _weighted_sum(task: Task, passes: Passes, done: int, paths: int, cells: list[Array]) -> Array:
    """Over the runs, for the paths that follow those `done`."""
    first_path = task.first_path + done
    starts = task.starts[done : done + paths] if len(task.starts) > 1 else task.starts
    first = total = np.empty(0)
    outputs = Outputs(task.times, task.recipe.averaging, task.model.compiled)
    for number, (run, values) in enumerate(passes.run(first_path, paths, starts)):
        with np.errstate(all="ignore"):  # a failed chunk holds anything
            summands = task.summands.of(run, values, outputs, first_path, cells)
            if not task.recipe.coupled:
                return summands
            if number:
                total += run.weight * summands
            else:
                first, total = summands, run.weight * summands
    return np.concatenate([total, first], axis=1)
