"""The tables that a solver carries."""

import base64
import math
from collections.abc import Sequence

import numpy as np

from ...common.tables import TableData


def unpacked_tables(
    described: Sequence[tuple[str, str, int]], data: bytes | str
) -> dict[str, TableData]:
    """From `Description.tables`, and a module's `TABLE_DATA`."""
    content = base64.b64decode(data) if isinstance(data, str) else data
    numbers, tables = np.frombuffer(content, "<f8"), {}
    for name, kind, count in described:
        shape = numbers[:count].astype(int).tolist()
        _, *axes, values, numbers = np.split(numbers, np.cumsum([count, *shape, math.prod(shape)]))
        tables[name] = TableData(name, kind, axes, values.reshape(shape))
    return tables
