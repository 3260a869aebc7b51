"""Leaves out most of what is long, and remembers that it did."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import sympy as sp

from sdegen.listing.sections import Phrase, Row

Item = TypeVar("Item")

_MOST_ROWS, _MOST_ITEMS, _FIRST_ITEMS = 16, 12, 3
_LONGEST_NAME = 60
_DIGITS, _ALL_DIGITS = 6, 15
_MOST_TYPED_DIGITS = 12  # a number with more was computed


class Summary:
    """Shortens lists, names and numbers, unless `full` is set."""

    def __init__(self, full: bool) -> None:
        self.full = full
        self._shortened = self._rounded = False

    def rows(
        self,
        items: Sequence[Item],
        row: Callable[[Item], Row],
        name: Callable[[Item], str] = lambda _: "",
        most: int = _MOST_ROWS,
    ) -> list[Row]:
        """A row for each item. Of many, only a few from each family of names such as x0, x1, ..."""
        if self.full or len(items) <= most:
            return [*map(row, items)]
        rows: list[Row] = []
        following = 0
        for index in _representatives([*map(name, items)]):
            if index > following:
                rows.append(self.gap(f"{index - following:,} more"))
            rows.append(row(items[index]))
            following = index + 1
        return rows

    def gap(self, what: str) -> Phrase:
        """The row that stands for `what`."""
        self.leave_out()
        return [f"… {what}"]

    def leave_out(self) -> None:
        """Have the last line mention the full listing."""
        self._shortened = True

    def first(self, items: Sequence[Item]) -> tuple[Sequence[Item], int]:
        """The items to show within one formula or sentence, and how many are left out."""
        if self.full or len(items) <= _MOST_ITEMS:
            return items, 0
        self.leave_out()
        return items[:_FIRST_ITEMS], len(items) - _FIRST_ITEMS

    def listed(self, items: Iterable[str | sp.Basic | Phrase], last: str = " and ") -> Phrase:
        """The items as a phrase, as in "a, b and c"."""
        shown, omitted = self.first([*items])
        if omitted:
            shown, last = [*shown, f"{omitted:,} more"], " and "
        parts: list[str | sp.Basic] = []
        for count, item in enumerate(shown, 1):
            parts.append(last if count == len(shown) else ", ")
            parts += item if isinstance(item, list | tuple) else [item]
        return parts[1:]

    def name(self, made: str) -> str:
        """Shorten a name that the compiler made from a formula, if it is long."""
        if self.full or len(made) <= _LONGEST_NAME or "(" not in made:
            return made
        self.leave_out()
        return made.partition("(")[0] + "(…)"

    def digits(self, number: float) -> str:
        """A number as text. It is rounded only if it has more digits than anyone would type."""
        text = f"{number:.{_ALL_DIGITS}g}"
        if self.full or float(text) == float(f"{number:.{_MOST_TYPED_DIGITS}g}"):
            return text
        self._rounded = True
        return f"{number:.{_DIGITS}g}"

    def remark(self) -> str:
        """The last line, if anything is missing."""
        if self._shortened:
            return "This is a summary. Add --full for every equation, term and digit."
        return f"Long numbers are rounded to {_DIGITS} digits, except with --full." * self._rounded


def _representatives(names: Sequence[str]) -> list[int]:
    families = defaultdict(list)
    for index, name in enumerate(names):
        families[re.sub(r"\d+", "0", name)].append(index)
    chosen = {index for family in families.values() for index in (*family[:2], family[-1])}
    if len(chosen) > _MOST_ROWS:
        chosen = {family[0] for family in families.values()}
    return sorted({*sorted(chosen)[: _MOST_ROWS - 1], len(names) - 1})
