"""The lattice about a reused run, on which the values that choose the steps lie."""

import math
from typing import Any

import numpy as np

_CELL = 0.1 * math.sqrt(2)  # of a value. No round multiple of that value is on an edge.
SIZE_OF_ZERO = 0.1  # it has no size of its own, and its cells must hold any usual bump


def towards(origin: Any, value: Any, size: float) -> Any:
    """`origin` moved towards `value` by whole cells, whose width goes with its `size`."""
    cell = _CELL * (abs(size) or SIZE_OF_ZERO)
    return origin + cell * np.trunc((value - origin) / cell)
