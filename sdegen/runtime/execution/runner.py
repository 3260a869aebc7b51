"""Runs tasks on this thread, on a pool of threads or on an executor, and yields them in order."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from ...common.kernel_interface import Failure, Settings
from ..records.call import Workers
from ..records.failure import PathFailed
from .progress import Progress
from .tasks import Outcome, Task, run_task


class Runner:
    """The workers of one call. Its threads end with it, so a later fork is safe."""

    def __init__(self, workers: Workers, progress: Progress) -> None:
        self.workers, self.progress = workers.size, progress
        self.total_steps = 0
        self._executor = workers.executor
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
                    from .remote import RemoteTask  # slow to import, and often unused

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
