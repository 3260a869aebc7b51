"""The tables that this solver carries. sdegen/toolchain/table_data.py put them there."""

import base64
import math

import numpy as np

from ...common.description import Array
from ...common.tables import TableData
from ..compiled import TABLE_DATA
from .model import MODEL


def _carried() -> dict[str, TableData]:
    if MODEL.tables and not TABLE_DATA:
        raise ImportError(
            "This solver has lost the data of its tables, which stand at the end of its extension. "
            "A tool such as strip removes them. Build it again, and copy the file as it is."
        )
    content = base64.b64decode(TABLE_DATA) if isinstance(TABLE_DATA, str) else TABLE_DATA
    numbers, tables = np.frombuffer(content, "<f8"), {}
    for name, kind, count in MODEL.tables:
        shape = numbers[:count].astype(int).tolist()
        _, *axes, values, numbers = np.split(numbers, np.cumsum([count, *shape, math.prod(shape)]))
        tables[name] = TableData(name, kind, axes, values.reshape(shape))
    return tables


DEFAULT_TABLES = _carried()
TABLES: dict[str, tuple[tuple[Array, ...], Array]] = {
    name: (own.knots, own.values) for name, own in DEFAULT_TABLES.items()
}
