"""Sends tasks to a caller's executor, and the solver or its data to a worker that lacks them."""

import pickle
from collections.abc import Iterable
from typing import Any

from ..compiled import BINARY, BUILD, RUNTIME_SOURCES, SOLVER_NAME
from ..results.failure import SolverError
from .arithmetic import OwnArithmetic
from .parcels import Missing, packed, unpacked
from .tasks import Outcome, Task, run_task

_WORKER = RUNTIME_SOURCES["runtime/execution/worker.py"]
_LARGE_BINARY = 2**21  # bytes; only tables make it so


class RemoteTask:
    """A task on an executor, with a future's `result` and `cancel`. `flying` holds them all."""

    def __init__(self, executor: Any, task: Task, flying: Iterable[tuple[Any, Any]]) -> None:
        self._executor, self._flying = executor, flying
        self._content, self._parts = packed(task)
        self._wants_binary = False
        self._submit(supplied=False)

    def result(self) -> Outcome:
        """Wait for the outcome."""
        while self._is_refused(answer := self._future.result()):
            # Sent again one at a time, the tasks would run one at a time and miss most workers.
            tasks = [other for _, other in self._flying]
            refused = [o for o in tasks if o._future.done() and o._is_refused(o._future.result())]
            # Two are in flight for each worker, so half of them can bring each the bulky data.
            bulky = self._parts or len(BINARY) > _LARGE_BINARY
            for number, other in enumerate(refused):
                other._submit(supplied=not bulky or number < max(len(tasks) // 2, 1))
        if isinstance(answer, str):
            raise SolverError(f"A worker cannot run this solver. {answer}")
        return Outcome(*answer)

    def cancel(self) -> None:
        """Withdraw the task, unless it has begun."""
        self._future.cancel()

    def _is_refused(self, answer: Any) -> bool:
        """None asks for the binary, and False for the parts."""
        self._wants_binary |= answer is None
        return answer is None or answer is False

    def _submit(self, supplied: bool) -> None:
        binary = BINARY if supplied and self._wants_binary else None
        parts = self._parts if supplied else {}
        arguments = self._content, {digest: pickle.dumps(own) for digest, own in parts.items()}
        # A function is pickled by name, and only a built-in one is sure to exist on the worker.
        scope = {"source": _WORKER, "call": [SOLVER_NAME, BUILD["key"], binary, arguments]}
        self._future = self._executor.submit(eval, "exec(source, globals()) or serve(*call)", scope)


def run_remote_task(arguments: tuple[bytes, dict[str, bytes]]) -> Any:
    """The worker's end of a `RemoteTask`."""
    with OwnArithmetic():
        try:
            task = unpacked(*arguments)
        except Missing:
            return False
        return tuple(run_task(task))
