"""Sends tasks to a caller's executor, and the solver itself to a worker that lacks it."""

import pickle
from collections.abc import Iterable
from typing import Any

from sdegen.runtime.compiled import BINARY, BUILD, WORKER_SOURCE
from sdegen.runtime.description import Settings
from sdegen.runtime.failure import SolverError
from sdegen.runtime.tasks import Outcome, Task


class RemoteTask:
    """A task on an executor, with a future's `result` and `cancel`. `flying` holds them all."""

    def __init__(
        self, executor: Any, settings: Settings, task: Task, flying: Iterable[tuple[Task, Any]]
    ) -> None:
        self._executor, self._flying = executor, flying
        self._arguments = pickle.dumps((tuple(settings), tuple(task)))
        self._submit(None)

    def result(self) -> Outcome:
        """Wait for the outcome."""
        while (answer := self._future.result()) is None:
            # Sent again one at a time, the tasks would run one at a time and miss most workers.
            for _, other in self._flying:
                if other._future.done() and other._future.result() is None:
                    other._submit(BINARY)
        if isinstance(answer, str):
            raise SolverError(f"A worker cannot run this solver. {answer}")
        return Outcome(*answer)

    def cancel(self) -> None:
        """Withdraw the task, unless it has begun."""
        self._future.cancel()

    def _submit(self, binary: bytes | None) -> None:
        # A function is pickled by name, and only a built-in one is sure to exist on the worker.
        scope = {"source": WORKER_SOURCE, "call": [__name__, BUILD["key"], binary, self._arguments]}
        self._future = self._executor.submit(eval, "exec(source, globals()) or serve(*call)", scope)
