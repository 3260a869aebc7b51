"""A table whose steps are planned from other values, so that a bump of its own alters none."""

import hashlib
from functools import cached_property
from typing import Any

from .description import Array
from .table_axis import Axis
from .tables import TableData

_FOR_STEPS = ("landmarks", "reach", "break_before", "break_after")


class GuidedTable(TableData):
    """It has the values of `table`, and the pieces of `guide`, which is on the same knots."""

    def __init__(self, table: TableData, guide: TableData, every_knot: tuple[bool, ...]) -> None:
        """`every_knot` says by axis whether steps in time land on all its knots instead."""
        self.name, self.kind, self.degree = table.name, table.kind, table.degree
        self.knots, self.values = table.knots, table.values
        self.table, self.guide, self.every_knot = table, guide, every_knot
        parts = table.digest, guide.digest, every_knot
        self.digest = hashlib.sha256(ascii(parts).encode()).hexdigest()

    def __reduce__(self) -> tuple[Any, ...]:
        return GuidedTable, (self.table, self.guide, self.every_knot)

    @cached_property
    def axes(self) -> tuple[Any, ...]:
        """By argument."""
        return tuple(map(_GuidedAxis, self.table.axes, self.guide.axes, self.every_knot))

    @cached_property
    def entries(self) -> Array:
        """Those of `table`, which may have them already."""
        return self.table.entries


class _GuidedAxis:
    def __init__(self, own: Axis, guide: Axis, every_knot: bool) -> None:
        self._own, self._guide = own, guide
        if every_knot:
            self.landmarks = own.knots

    def __getattr__(self, name: str) -> Any:
        return getattr(self._guide if name in _FOR_STEPS else self._own, name)
