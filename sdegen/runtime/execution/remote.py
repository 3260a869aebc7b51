"""Sends tasks to a caller's executor, and the solver itself to a worker that lacks it."""

import io
import pickle
from collections.abc import Iterable
from typing import Any

from ..compiled import BINARY, BUILD, RUNTIME_SOURCES, SOLVER_NAME
from ..results.failure import SolverError
from .arithmetic import OwnArithmetic
from .tasks import Outcome, Task, run_task

_WORKER = RUNTIME_SOURCES["runtime/execution/worker.py"]
_PACKAGE = __name__.partition(".")[0]


class RemoteTask:
    """A task on an executor, with a future's `result` and `cancel`. `flying` holds them all."""

    def __init__(self, executor: Any, task: Task, flying: Iterable[tuple[Any, Any]]) -> None:
        self._executor, self._flying = executor, flying
        self._arguments = pickle.dumps(task)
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
        scope = {"source": _WORKER, "call": [SOLVER_NAME, BUILD["key"], binary, self._arguments]}
        self._future = self._executor.submit(eval, "exec(source, globals()) or serve(*call)", scope)


class _Unpickler(pickle.Unpickler):
    """Finds the caller's records in this copy of the runtime, whose package has another name."""

    def find_class(self, module: str, name: str) -> Any:
        if module.startswith("_sdegen_"):
            module = f"{_PACKAGE}.{module.partition('.')[2]}"
        return super().find_class(module, name)


def run_remote_task(arguments: bytes) -> tuple[Any, ...]:
    """The worker's end of a `RemoteTask`."""
    with OwnArithmetic():
        return tuple(run_task(_Unpickler(io.BytesIO(arguments)).load()))
