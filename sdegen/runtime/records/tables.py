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
    if not data:
        raise ImportError(
            "This solver has lost the data of its tables, which stand at the end of its extension. "
            "A tool such as strip removes them. Build it again, and copy the file as it is."
        )
    content = base64.b64decode(data) if isinstance(data, str) else data
    numbers, tables = np.frombuffer(content, "<f8"), {}
    for name, kind, count in described:
        shape = numbers[:count].astype(int).tolist()
        _, *axes, values, numbers = np.split(numbers, np.cumsum([count, *shape, math.prod(shape)]))
        tables[name] = TableData(name, kind, axes, values.reshape(shape))
    return tables
