"""Runs tasks on this thread, on a pool of threads or on an executor, and yields them in order."""

import os
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from sdegen.runtime.arguments import Options, whole_number
from sdegen.runtime.description import Settings
from sdegen.runtime.failure import Failure, PathFailed
from sdegen.runtime.progress import Progress
from sdegen.runtime.remote import RemoteTask
from sdegen.runtime.tasks import Outcome, Task, run_task

_UNKNOWN_POOL_SIZE = 32
_MOST_THREADS = 1024  # many more, and the system refuses to start them


class Runner:
    """The workers of one call. Its threads end with it, so a later fork is safe."""

    def __init__(self, options: Options) -> None:
        executor = options.pop("executor", None)
        pool_size = getattr(executor, "_max_workers", None)
        if hasattr(executor, "get_executor"):  # a Dask client
            pool_size = sum(executor.nthreads().values())
            executor = executor.get_executor(pure=False)
        if executor is not None and not hasattr(executor, "submit"):
            raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
        if "threads" in options:
            self.workers = whole_number(options.pop("threads"), "threads", 1)
            if executor is None:
                self.workers = min(self.workers, _MOST_THREADS)
        elif executor is not None:
            self.workers = pool_size or _UNKNOWN_POOL_SIZE
        elif hasattr(os, "sched_getaffinity"):
            self.workers = len(os.sched_getaffinity(0))
        else:
            self.workers = os.cpu_count() or 1
        self.progress = Progress(options.pop("progress", False))
        self.total_steps = 0
        self._executor = executor
        self._pool: Any = None

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._pool is not None:
            self._pool.shutdown()
        self.progress.close()

    def paths_per_task(self, last: Outcome, last_paths: int, left: int) -> float:
        """Enough to hide the cost of a task, yet few enough to keep all workers busy to the end."""
        seconds = 0.05 if self._executor is None else 0.5
        return min(last_paths * seconds / max(last.seconds, 1e-6), left / self.workers)

    def run(
        self,
        settings: Settings,
        tasks: Iterable[Task],
        receive: Callable[[Task, Outcome], None],
        small: bool,
    ) -> None:
        """Hand each outcome to `receive`, in order. A `small` job is not worth a thread."""
        flying: deque[tuple[Task, Any]] = deque()
        abandoned: list[bool] = []

        def finish(task: Task, outcome: Outcome) -> None:
            if outcome.failure:
                raise PathFailed(Failure(*outcome.failure), settings)
            receive(task, outcome)
            self.total_steps += int(outcome.steps[-1])
            self.progress.advance(task.paths)

        def land(most_flying: int) -> None:
            while len(flying) > most_flying:
                finish(flying[0][0], flying[0][1].result())
                flying.popleft()

        try:
            for task in tasks:
                if self._executor is not None:
                    flying.append((task, RemoteTask(self._executor, settings, task, flying)))
                elif small or self.workers == 1:
                    finish(task, run_task(settings, task))
                else:
                    future = self._threads().submit(run_task, settings, task, lambda: not abandoned)
                    flying.append((task, future))
                land(2 * self.workers)
            land(0)
        finally:
            abandoned.append(True)
            for _, future in flying:
                future.cancel()

    def _threads(self) -> Any:
        if self._pool is None:
            from concurrent.futures import ThreadPoolExecutor  # slow to import, and often unused

            self._pool = ThreadPoolExecutor(self.workers, "sdegen")
        return self._pool
