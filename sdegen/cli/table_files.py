"""Reads a table for `sdegen run --param NAME=FILE`, from CSV or from a .npy file."""

import io
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sdegen.cli.csv_cells import Row, read_rows
from sdegen.cli.row_labels import (
    check_knots_are_no_row_numbers,
    counts_rows,
    is_header,
    numbers_its_columns,
    without_remarks,
)
from sdegen.common.description import Array

_LAYOUTS = {
    1: "two columns, the knots and the values",
    2: "a grid with the second axis above it, the first to its left and no number in the corner; "
    "or three columns, the two knots and the value",
    3: "four columns, the three knots and the value",
}


class TableFile(NamedTuple):
    """What a file held."""

    data: Any  # as `params` takes it
    remarks: list[str]  # on what was left out, or is in doubt

    def summary(self) -> str:
        """Enough for a misreading to show."""
        axes, values = self.data if isinstance(self.data, tuple) else ([], self.data)
        values = np.asarray(values)
        size = " by ".join(f"{count:,}" for count in values.shape)
        spans = ", and ".join(f"from {axis[0]:g} to {axis[-1]:g}" for axis in axes)
        knots = f"knots {spans}" if spans else "the table's own knots"
        numeric = values.size and values.dtype.kind in "iuf"
        extent = f" between {values.min():g} and {values.max():g}" if numeric else ""
        return " ".join([f"{size} values{extent}, on {knots}.", *self.remarks])


def read_table_file(path: Path, shape: tuple[int, ...], knots: Array | None = None) -> TableFile:
    """For a table that has this shape and first axis. Raises ValueError or OSError."""
    content = path.read_bytes()
    if content.startswith(b"\x93NUMPY"):
        array = np.load(io.BytesIO(content), allow_pickle=False)
        if array.shape == shape or array.ndim != 2 or array.dtype.kind not in "iuf":
            return TableFile(array, [])
        return TableFile(_from_columns(array, shape, np.arange(len(array)), "row"), [])
    rows, remarks = without_remarks(read_rows(content))
    header, body = _header_and_body(rows)
    if numbers_its_columns(body[0]) and len(header.cells) != len(body[0].cells):
        _numbers(body)
        labels, doubts = is_header(body[0], body[1:], shape)
        remarks += doubts
        if labels:
            header, body = _as_names(body[0]), body[1:]
    elif numbers_its_columns(header) and (
        len(shape) != 2 or _has_a_row_a_point(header, body, shape)
    ):
        header = _as_names(header)
    return TableFile(_from_rows(header, body, shape, knots), remarks)


def _as_names(header: Row) -> Row:
    return header._replace(cells=[*header.texts])


def _has_a_row_a_point(header: Row, body: list[Row], shape: tuple[int, ...]) -> bool:
    """Whether an index is followed by two knots and a value, and not by a row of a grid."""
    if len(header.cells) != 4 or (len(body), 3) == shape:
        return False
    numbers = _numbers(body)
    sizes = [len(np.unique(column)) for column in numbers.T[1:3]]
    return counts_rows(numbers[:, 0]) and math.prod(sizes) == len(numbers)


def _from_rows(header: Row, body: list[Row], shape: tuple[int, ...], knots: Array | None) -> Any:
    lines, numbers = np.array([row.line for row in body]), _numbers(body)
    if len(header.cells) > numbers.shape[1]:
        raise ValueError(
            f"line {header.line} has {len(header.cells)} cells, but the numbers below it fill only "
            f"{numbers.shape[1]}. Fill in the empty column, or remove it."
        )
    if len(header.cells) == numbers.shape[1] and _count_numbers(header):
        if len(shape) != 2:
            _numbers([header])  # a first row of data with a mistake in it is no header
        if numbers_its_columns(header):
            check_knots_are_no_row_numbers(header, numbers[:, 0], knots)
        across = _numbers([header._replace(cells=[0.0, *header.cells[1:]])])[0, 1:]
        above = np.full(len(across), header.line)
        return _ascending([numbers[:, 0], across], numbers[:, 1:], [lines, above], "line")
    if header.cells and numbers.shape[1] == len(shape) + 2 and counts_rows(numbers[:, 0]):
        numbers = numbers[:, 1:]
    elif len(shape) == 1 and len(header.cells) == numbers.shape[1] == 2:
        check_knots_are_no_row_numbers(header, numbers[:, 0], knots)
    return _from_columns(numbers, shape, lines, "line")


def _count_numbers(row: Row) -> int:
    return sum(isinstance(cell, float) for cell in row.cells)


def _header_and_body(rows: list[Row]) -> tuple[Row, list[Row]]:
    """The rows from the first that holds numbers alone, and the one before them."""
    numeric = [row for row in rows if _count_numbers(row) + row.cells.count("") == len(row.cells)]
    if not numeric:
        _numbers([row for row in rows if _count_numbers(row)][-1:])
        raise ValueError("it has no row of numbers.")
    margin = min(next(i for i, cell in enumerate(row.cells) if cell != "") for row in numeric)
    rows = [
        Row(row.line, row.cells[margin:], row.texts[margin:]) for row in rows if row.cells[margin:]
    ]
    first = next(i for i, row in enumerate(rows) if _count_numbers(row) == len(row.cells))
    # A row that starts with a number and is as wide as the data is no title.
    for row in rows[:first]:
        if isinstance(row.cells[0], float) and len(row.cells) == len(rows[first].cells):
            _numbers([row])
    return rows[first - 1] if first else Row(0, [], []), rows[first:]


def _numbers(rows: list[Row]) -> Array:
    for line, cells, _ in rows:
        for column, cell in enumerate(cells, 1):
            if isinstance(cell, str):
                found = f"holds {cell!r:.40}, which is not a finite number" if cell else "is empty"
                raise ValueError(
                    f"line {line}, column {column} {found}. Write a plain number there, or "
                    "remove the line."
                )
        if len(cells) != len(rows[0].cells):
            raise ValueError(
                f"line {line} has {len(cells)} cells, but line {rows[0].line} has "
                f"{len(rows[0].cells)}. Fill in the missing values, or remove the line."
            )
    return np.array([row.cells for row in rows])


def _from_columns(numbers: Array, shape: tuple[int, ...], lines: Array, unit: str) -> Any:
    count, (rows, columns) = len(shape), numbers.shape
    if count == 1 and columns == 2:
        return _ascending([numbers[:, 0]], numbers[:, 1], [lines], unit)
    if numbers.shape == shape or (count == 1 and 1 in numbers.shape):
        return numbers if count > 1 else numbers.ravel()
    if columns != count + 1:
        raise ValueError(
            f"it has {rows:,} rows of {columns:,} columns. Give {_LAYOUTS[count]}; or the values "
            f"alone, in the table's shape {shape}."
        )
    axes, places = zip(
        *(np.unique(column, return_inverse=True) for column in numbers.T[:-1]), strict=True
    )
    sizes = tuple(map(len, axes))
    if math.prod(sizes) != rows or len(np.unique(np.ravel_multi_index(places, sizes))) != rows:
        raise ValueError(
            f"its {rows:,} rows do not hold each point of the {' by '.join(map(str, sizes))} grid "
            f"of their knots once: some are missing or repeated. Give {_LAYOUTS[count]}."
        )
    values = np.empty(sizes)
    values[places] = numbers[:, -1]
    return list(axes), values


def _ascending(axes: list[Array], values: Array, lines: list[Array], unit: str) -> Any:
    """Reverse each descending axis, and refuse any other disorder as a likely mistake."""
    for k, knots in enumerate(axes):
        if knots[0] > knots[-1]:
            axes[k], values, lines[k] = knots[::-1], np.flip(values, k), lines[k][::-1]
        for at in np.flatnonzero(np.diff(axes[k]) <= 0)[:1] + 1:
            fault = "repeated" if axes[k][at] == axes[k][at - 1] else "out of order"
            raise ValueError(
                f"the knot {axes[k][at]:.15g} in {unit} {lines[k][at]} is {fault}. Knots must "
                "rise or fall throughout: sort the rows, and keep one for each knot."
            )
    return axes, values
