"""Tells a table's data from the labels and remarks that pandas and people put around them."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from sdegen.cli.csv_cells import Row
from sdegen.common.description import Array

# A cell that starts so is a spoilt or a missing number, and no remark.
_MEANT_AS_NUMBER = re.compile(r"[-+.,(#$€£¥]*\d|#|(nan?|n/a|null|none|[-+]?inf\w*|-+|\?)$", re.I)


def without_remarks(rows: list[Row]) -> tuple[list[Row], list[str]]:
    """Without any last columns that hold only text, and with a sentence that says so."""
    widths = [_leading_numbers(row) for row in rows]
    if not any(widths):
        return rows, []
    ((width, _),) = Counter(filter(None, widths)).most_common(1)
    beyond = [cell for row in rows for cell in row.cells[width:]]
    data = [cell for row, n in zip(rows, widths, strict=True) if n for cell in row.cells[width:]]
    if width < 2 or not any(data) or any(isinstance(cell, float) for cell in beyond):
        return rows, []
    if any(_MEANT_AS_NUMBER.match(str(cell)) for cell in data):
        return rows, []
    kept = [Row(row.line, row.cells[:width], row.texts[:width]) for row in rows]
    return kept, [f"The text after column {width} is left out."]


def numbers_its_columns(row: Row) -> bool:
    """Whether it is what pandas writes above unnamed columns."""
    labels = [*row.texts[row.texts[:1] == [""] :]]
    return bool(labels) and labels == [str(k) for k in range(len(labels))]


def is_header(first: Row, below: Sequence[Row], shape: tuple[int, ...]) -> tuple[bool, list[str]]:
    """Of a first row 0, 1, ..., which a discount curve may have as its data. With any doubt."""
    width = len(first.cells)
    if not below or any(len(row.cells) != width for row in below):
        return False, []
    if width == 1 or len(shape) > 1:  # as data it would be one row too many
        values = (len(below), width)[: len(shape)]
        return values == shape or (width == len(shape) + 1 and not _has_point(first, below)), []
    columns = [[row.texts[k] for row in below] for k in range(width)]
    decimal = [[bool(re.search("[.,eE]", text)) for text in column] for column in columns]
    if any(any(marks) and not all(marks) for marks in decimal):
        return False, []  # pandas writes all the numbers of a column alike
    knots = np.array([row.cells[0] for row in below])
    out_of_order = not (np.diff(np.append(0, knots)) > 0).all() and not (knots < 0).all()
    if out_of_order or any(re.search(r"[.,]0$", text) for column in columns for text in column):
        return True, []
    doubt = f"line {first.line} may be a header, as pandas writes one for unnamed columns"
    if all(marks[0] for marks in decimal):
        raise ValueError(
            f"{doubt}, or the knot 0 with the value 1. If it is a header, remove it or give the "
            "columns names. If it is data, put a row of names above it."
        )
    return False, [f"Warning: {doubt}. It is read as the knot 0 with the value 1."]


def counts_rows(column: Array) -> bool:
    """Whether a column numbers the rows, as the first does in a file from pandas or R."""
    return column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def check_knots_are_no_row_numbers(header: Row, column: Array, own: Array | None) -> None:
    """A column with no heading that counts from 0 is the index that pandas adds."""
    unnamed = header.cells[:1] == [""] and column[0] == 0 and counts_rows(column)
    if unnamed and not np.array_equal(column, own if own is not None else []):
        raise ValueError(
            f"its first column has no heading and counts from 0 to {len(column) - 1}, so it may "
            "hold row numbers or knots. For knots, give it a heading. For values alone on the "
            "table's own knots, leave it out, as to_csv(index=False) does."
        )


def _leading_numbers(row: Row) -> int:
    return next((k for k, cell in enumerate(row.cells) if isinstance(cell, str)), len(row.cells))


def _has_point(first: Row, below: Sequence[Row]) -> bool:
    """Whether the rows are the points of a grid only with the first among them."""
    points = np.array([row.cells[:-1] for row in (first, *below)])
    full = np.prod([len(np.unique(column)) for column in points.T])
    return bool(full == len(points) == len(np.unique(points, axis=0)))
