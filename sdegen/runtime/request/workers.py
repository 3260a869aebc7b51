"""Reads where a call's paths are to run."""

import os

from ..execution.dask import native_executor
from ..records.call import Workers
from ..records.options import Options

_UNKNOWN_POOL_SIZE = 32
_MOST_THREADS = 1024  # many more, and the system refuses to start them


def read_workers(options: Options) -> Workers:
    """The executor, the number of its workers or of threads, and how to report progress."""
    executor, progress = options.get("executor"), options.get("progress", False)
    executor = None if executor is None else native_executor(executor)
    if not callable(progress) and progress not in (False, True):
        raise TypeError(f"progress must be True, False or a callable, not {progress!r}.")
    if executor is None:
        return Workers(min(options.get("threads") or _cores(), _MOST_THREADS), None, progress)
    if not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
    count = options.get("threads") or getattr(executor, "_max_workers", 0) or _UNKNOWN_POOL_SIZE
    return Workers(count, executor, progress)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
