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


class Courier:
    """An executor, and how often it has been sent what a worker lacked."""

    def __init__(self, executor: Any, workers: int) -> None:
        self.executor, self.workers, self.deliveries = executor, workers, 0


class RemoteTask:
    """A task on an executor, with a future's `result` and `cancel`. `flying` holds them all."""

    def __init__(self, courier: Courier, task: Task, flying: Iterable[tuple[Any, Any]]) -> None:
        self._courier, self._flying = courier, flying
        self._content, self._parts = packed(task)
        self._submit(None, {})

    def result(self) -> Outcome:
        """Wait for the outcome."""
        while _is_refusal(answer := self._future.result()):
            # Sent again one at a time, the tasks would run one at a time and miss most workers.
            for _, other in self._flying:
                if other._future.done() and _is_refusal(other._future.result()):
                    other._submit_again()
        if isinstance(answer, str):
            raise SolverError(f"A worker cannot run this solver. {answer}")
        return Outcome(*answer)

    def cancel(self) -> None:
        """Withdraw the task, unless it has begun."""
        self._future.cancel()

    def _submit_again(self) -> None:
        courier, bulky = self._courier, self._parts or len(BINARY) > _LARGE_BINARY
        if bulky and courier.deliveries - self._deliveries_before >= courier.workers:
            self._submit(None, {})  # each worker may have been supplied since
        else:
            courier.deliveries += 1
            self._submit(BINARY if self._future.result() is None else None, self._parts)

    def _submit(self, binary: bytes | None, parts: dict[str, Any]) -> None:
        self._deliveries_before = self._courier.deliveries
        arguments = self._content, {digest: pickle.dumps(own) for digest, own in parts.items()}
        # A function is pickled by name, and only a built-in one is sure to exist on the worker.
        scope = {"source": _WORKER, "call": [SOLVER_NAME, BUILD["key"], binary, arguments]}
        executor = self._courier.executor
        self._future = executor.submit(eval, "exec(source, globals()) or serve(*call)", scope)


def _is_refusal(answer: Any) -> bool:
    """None asks for the binary, and False for the task's bulky parts."""
    return answer is None or answer is False


def run_remote_task(arguments: tuple[bytes, dict[str, bytes]]) -> Any:
    """The worker's end of a `RemoteTask`."""
    with OwnArithmetic():
        try:
            task = unpacked(*arguments)
        except Missing:
            return False
        return tuple(run_task(task))
