"""One run of consecutive paths: the unit of work for a thread or a worker."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import Settings
from ..compiled import Kernel, moments_of
from .tally import Tally

CHUNK_VALUES = 2**16  # held at once before they are summed


class Task(NamedTuple):
    """Which paths to run, and what to keep of them."""

    first_path: int
    paths: int
    times: slice  # of the output times; the paths end at its last
    columns: range  # of the observables followed by the states
    starts: Array
    block: int  # 0 asks for the values themselves, not their moments


class Outcome(NamedTuple):
    """What a task gives back. It holds no class of this module, so that it can travel."""

    data: Array
    steps: Array  # by time, summed over paths
    seconds: float
    failure: Any


def run_task(
    settings: Settings,
    task: Task,
    keep_going: Callable[[], bool] = lambda: True,
    nodes: list[Array] | None = None,
) -> Outcome:
    """Run the paths in chunks, so that memory does not grow with their number."""
    began = time.perf_counter()
    kernel = Kernel(settings.parameters)
    kernel.configure(settings)
    times, columns = task.times.stop, len(task.columns)
    last_stop = int((settings.outputs == times - 1).argmax())
    chunk = task.paths
    while 0 < task.block < chunk and chunk * times * columns > CHUNK_VALUES:
        chunk //= 2
    values, steps = np.empty((times, columns, chunk)), np.zeros(times, dtype=np.int64)
    data, failure = values[task.times], None
    tally = Tally(len(data), columns)
    for first in range(task.first_path, task.first_path + task.paths, chunk):
        failure = kernel.run(
            first, last_stop, task.columns.start, task.starts, values, steps, keep_going, nodes
        )
        if failure or not task.block or not keep_going():
            break
        data = moments_of(values[task.times], task.block)
        if chunk < task.paths:
            tally.add(slice(0, len(data)), 1, data)
    if chunk < task.paths:
        data = tally.total()
    return Outcome(data, steps[task.times], time.perf_counter() - began, failure)
