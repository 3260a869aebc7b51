"""Lowers the functions of tables to loads and arithmetic, so that derivatives share their loads."""

import functools
from collections.abc import Sequence

import sympy as sp

from sdegen.common.tables import TableData, piece
from sdegen.lowering.graph import Graph, Value
from sdegen.lowering.program import TableLayout
from sdegen.lowering.translate import Translator
from sdegen.model.lookups import TableFunction


class TableLowering:
    """Lowers table lookups. It records the arrays they read, so that only those are prepared."""

    def __init__(self, graph: Graph, tables: Sequence[TableData]) -> None:
        self._graph, self._apply, self._tables = graph, graph.apply, list(tables)
        self._axes = [(j, k) for j, table in enumerate(tables) for k in range(len(table.knots))]
        self._columns: dict[tuple[int, int | None, str], int] = {}

    def layout(self) -> TableLayout | None:
        """The axes and the arrays used so far, or None if the model has no tables."""
        return TableLayout(tuple(self._axes), tuple(self._columns)) if self._tables else None

    def __call__(self, node: TableFunction, arguments: Sequence[Value]) -> Value:
        j = self._tables.index(node.table)
        if node.part == "lookup":
            return self._lookup(j, node.numbers, arguments)
        parts = {"gap": self._gap, "reach": self._reach, "variation": self._variation}
        return parts[node.part](j, node.numbers[0], *arguments)

    def _lookup(self, j: int, orders: Sequence[int], arguments: Sequence[Value]) -> Value:
        apply, degree, last = self._apply, self._tables[j].degree, len(arguments) - 1
        bent, orders = self._tables[j].bent_axis(orders)
        each = 2 ** len(arguments) if degree > 1 else 1  # the stride of the last axis

        def along(k: int, place: Value, offset: int) -> Value:
            if k > last:
                return self._fetch(j, bent, "entries" if bent is None else "bends", place, offset)
            if not degree:
                return along(k + 1, place, offset)
            beyond = place if k == last else apply("+", place, self._field(j, k, "stride"))
            ends = (place, offset), (beyond, offset + each * (k == last))
            bends = [0, 2**k] if degree > 1 else [0]
            near = [along(k + 1, corner, shift + bend) for bend in bends for corner, shift in ends]
            return self._piece(orders[k], [*self._within_cell(j, k, arguments[k]), *near])

        places = [
            apply("*", self._field(j, k, "stride"), self._cell(j, k, x))
            for k, x in enumerate(arguments)
        ]
        value = along(0, functools.reduce(functools.partial(apply, "+"), places), 0)
        for x in () if degree else arguments:  # no arithmetic would pass a NaN on
            value = apply("where", apply("equal", x, x), value, x)
        return value

    def _within_cell(self, j: int, k: int, x: Value) -> list[Value]:
        """The share of its cell that x has covered, and the widths, which are 0 below the axis."""
        apply, cell, first = self._apply, self._cell(j, k, x), self._field(j, k, "first")
        clamped = apply("vmin", self._field(j, k, "last"), apply("vmax", first, x))
        widths = [self._fetch(j, k, "inverse_width", cell)]
        widths.append(self._fetch(j, k, "width", cell) if self._tables[j].degree > 1 else widths[0])
        share = apply("*", apply("-", clamped, self._fetch(j, k, "starts", cell)), widths[0])
        below, zero = apply("less", x, first), self._graph.number(0.0)
        return [share, *(apply("where", below, zero, width) for width in widths)]

    def _piece(self, order: int, operands: Sequence[Value]) -> Value:
        names = share, inverse_width, width, *near = sp.symbols(f"operand:{len(operands)}")
        translate = Translator(
            self._graph, dict(zip(names, operands, strict=True)).__getitem__, self
        )
        return translate(piece(order, share, inverse_width, width, near))

    def _gap(self, j: int, k: int, x: Value) -> Value:
        apply, cell = self._apply, self._cell(j, k, x)
        before, after = (
            apply("-", x, self._fetch(j, k, side, cell)) for side in ("break_before", "break_after")
        )
        return apply("where", apply("less", before, apply("neg", after)), before, after)

    def _reach(self, j: int, k: int, x: Value) -> Value:
        apply, cell = self._apply, self._cell(j, k, x)

        def from_knot(offset: int) -> Value:
            distance = apply("vabs", apply("-", x, self._fetch(j, k, "starts", cell, offset)))
            return apply("+", self._fetch(j, k, "reach", cell, offset), distance)

        return apply("vmin", from_knot(0), from_knot(1))

    def _variation(self, j: int, k: int, x: Value) -> Value:
        apply, cell = self._apply, self._cell(j, k, x)
        within = apply(
            "-", apply("vmax", self._field(j, k, "first"), x), self._fetch(j, k, "starts", cell)
        )
        rise = apply("*", self._fetch(j, k, "steepest", cell), within)
        return apply("+", self._fetch(j, k, "variation", cell), rise)

    def _cell(self, j: int, k: int, x: Value) -> Value:
        axis = self._graph.address(f"&c->axis[{self._axes.index((j, k))}]")
        return self._apply("find_cell", axis, x)

    def _field(self, j: int, k: int, name: str) -> Value:
        return self._graph.load(f"c->axis[{self._axes.index((j, k))}].{name}", varies=False)

    def _fetch(self, j: int, k: int | None, name: str, place: Value, offset: int = 0) -> Value:
        column = self._columns.setdefault((j, k, name), len(self._columns))
        address = f"c->column[{column}]" + (f" + {offset}" if offset else "")
        return self._apply("fetch", self._graph.address(address), place)
