"""Lays sections out for a terminal."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from sdegen.common.names import printable
from sdegen.listing.printers import formula_text, phrase_text
from sdegen.listing.sections import Equation, Row, Section
from sdegen.listing.wrapping import columns, wrapped

_INDENT, _WHERE = "  ", "  where "
_NARROWEST = 20


def as_text(sections: Sequence[Section], width: int, heading: Callable[[str], str]) -> str:
    """The sections as text, with no line wider than `width`."""
    width = max(width, _NARROWEST)
    return "\n\n".join("\n".join(_lines(section, width, heading)) for section in sections)


def _lines(section: Section, width: int, heading: Callable[[str], str]) -> Iterator[str]:
    indent = _INDENT if section.title else ""
    if section.title:
        yield from map(heading, wrapped("", section.title, 0, width, prose=True))
    rows, where = _rows(section.rows, indent, width), _rows(section.where, _WHERE, width)
    notes = (
        line
        for note in section.notes
        for line in wrapped(indent, phrase_text(note), 2 * len(indent), width, prose=True)
    )
    yield from chain(rows, where, notes) if section.rows else chain(notes, where)


def _rows(rows: Sequence[Row], start: str, width: int) -> Iterator[str]:
    """The rows as lines. Equals signs line up, except after a long name."""
    lefts = [printable(row.left.name) if isinstance(row, Equation) else "" for row in rows]
    widest = width // 3 - len(start)
    column = max((size for size in map(columns, lefts) if size <= widest), default=0)
    for row, left in zip(rows, lefts, strict=True):
        indent = len(start) + 4
        if not isinstance(row, Equation):
            yield from wrapped(start, phrase_text(row), indent, width)
        elif columns(left) > column:
            yield from wrapped(start, f"{left} = {formula_text(row.right)}", indent, width)
        else:
            head = f"{start}{left}{' ' * (column - columns(left))} = "
            yield from wrapped(head, formula_text(row.right), columns(head), width)
        start = " " * len(start)
