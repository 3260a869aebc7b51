"""Sends tasks to a caller's executor, and the solver itself to a worker that lacks it."""

import pickle
import sys
from typing import Any

from sdegen.runtime.compiled import BUILD, WORKER_SOURCE
from sdegen.runtime.description import Settings
from sdegen.runtime.failure import SolverError
from sdegen.runtime.tasks import Outcome, Task


class RemoteTask:
    """A task in flight on an executor, with a future's `result` and `cancel`."""

    def __init__(self, executor: Any, settings: Settings, task: Task) -> None:
        self._executor = executor
        self._arguments = pickle.dumps((tuple(settings), tuple(task)))
        self._future = self._submit(None)

    def result(self) -> Outcome:
        """Wait for the outcome."""
        answer = self._future.result()
        if answer is None:
            with open(str(sys.modules["_sdegen_" + BUILD["key"]].__file__), "rb") as file:
                self._future = self._submit(file.read())
            answer = self._future.result()
        if isinstance(answer, str):
            raise SolverError(
                f"A worker has a different build of {__name__}: this one is {BUILD['key']}, but "
                f"{answer}. Install the same build everywhere, and restart the workers."
            )
        return Outcome(*answer)

    def cancel(self) -> None:
        """Withdraw the task, unless it has begun."""
        self._future.cancel()

    def _submit(self, binary: bytes | None) -> Any:
        # A function is pickled by name, and only a built-in one is sure to exist on the worker.
        scope = {"source": WORKER_SOURCE, "call": [__name__, BUILD["key"], binary, self._arguments]}
        return self._executor.submit(eval, "exec(source, globals()) or serve(*call)", scope)
