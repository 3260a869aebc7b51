"""Submits to a Dask cluster through the client's own futures.

Those of `Client.get_executor()` can raise or hang if a worker dies between finishing a task and
delivering it. The client's own wait for the task to be run again.
"""

from typing import Any


class _DaskExecutor:
    def __init__(self, client: Any, restrictions: dict[str, Any]) -> None:
        self._client = client
        self._keywords = restrictions | {"pure": False}
        self._max_workers = sum(client.nthreads().values())

    def submit(self, function: Any, *arguments: Any) -> Any:
        return self._client.submit(function, *arguments, **self._keywords)


def native_executor(executor: Any) -> Any:
    """What to submit to in place of a Dask client or its wrapper. Any other executor is kept."""
    if hasattr(executor, "get_executor"):
        return _DaskExecutor(executor, {})
    # The wrapper has no public way back to its client, nor to its choice of workers.
    if hasattr(getattr(executor, "_client", None), "get_executor"):
        return _DaskExecutor(executor._client, getattr(executor, "_kwargs", {}))
    return executor
