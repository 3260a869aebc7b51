"""Refuses a sample that would not fit in memory, before any path is run."""

import contextlib
import math
import os

import numpy as np

from ...common.description import Array
from ..records.model import Model

_ALWAYS_FITS = 2**26  # bytes; below this, asking costs more than it saves
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class SampleTooLarge(MemoryError, ValueError):
    """Both a lack of memory and a bad argument."""


def allocate_sample(model: Model, shape: tuple[int, ...]) -> Array:
    """An empty array of doubles. The system would grant too large a one, and kill us later."""
    needed = 8 * math.prod(shape)
    available = _available_bytes() if needed > _ALWAYS_FITS else needed
    if needed <= available:
        with contextlib.suppress(MemoryError):
            return np.empty(shape)
    raise model.public_class(SampleTooLarge)(
        f"This sample needs {needed / 1e9:,.1f} GB of memory, more than is available. Ask for "
        "fewer paths or times, or use estimate(), whose memory does not grow with the paths."
    )


def _available_bytes() -> int:
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    with contextlib.suppress(OSError), open("/proc/meminfo") as file:
        limits += [1024 * int(line.split()[1]) for line in file if line.startswith("MemAvailable")]
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError), open(path) as file:
            limits.append(int(file.read()))
    return min(limits)
