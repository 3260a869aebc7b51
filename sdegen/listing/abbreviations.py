"""Names the shared parts of a section's formulas, so that their text follows their graph.

SymPy's `cse` would evaluate each formula again, and name even the shortest of repeated parts.
"""

import dataclasses
import functools
from collections import Counter
from collections.abc import Iterator, Mapping

import sympy as sp
from sympy.core.relational import Relational

from sdegen.listing.arrangement import Arrangement
from sdegen.listing.labels import Label, label_of
from sdegen.listing.printers import Differential
from sdegen.listing.sections import Equation, Phrase, Row, Section
from sdegen.listing.subject import Subject
from sdegen.model.calls import Call
from sdegen.model.sharing import Shared
from sdegen.symbolic.algebra.walk import as_written

# In characters: the shortest part that may get a name, and the least that its repeats must save.
_SHORTEST_WRITTEN, _SHORTEST_DERIVED, _SHORTEST_PRODUCT, _LEAST_SAVING = 28, 12, 45, 24
_LONGEST_NESTED = 200
_NAME_LENGTH, _NUMBER_LENGTH = 3, 5
_MOST_DEFINED, _MOST_DEFINED_IF_LARGE = 20, 6  # in one section of a summary


class Abbreviations:
    """Gives names to parts. A name is defined in the first section that uses it."""

    def __init__(self, subject: Subject, arrangement: Arrangement) -> None:
        self._arrangement, self._summary = arrangement, subject.summary
        self._large = subject.derivation.terms.large
        self._letter = subject.letter("uwzq")
        self._constants = subject.ito.definitions
        self._chosen: set[sp.Basic] = {*self._constants}
        self._names: dict[sp.Basic, Label] = {}
        self._defined: set[sp.Basic] = set()
        self._pending: dict[sp.Basic, None] = {}
        self._cited: Mapping[sp.Basic, sp.Symbol] = {}

    def applied(self, section: Section) -> Section:
        """The section, ready to print."""
        self._cited = {as_written(value): name for value, name in section.cited.items()}
        formulas = [
            as_written(part)
            for row in (*section.rows, *section.where, *section.notes)
            for part in ([row.right] if isinstance(row, Equation) else row)
            if not isinstance(part, str)
        ]
        self._choose(formulas, section.derived)
        rows, where = ([*map(self._row, group)] for group in (section.rows, section.where))
        notes = [*map(self._phrase, section.notes)]
        where += self._definitions()
        return dataclasses.replace(section, rows=rows, where=where, notes=notes)

    def _parts(self, node: sp.Basic) -> list[sp.Basic]:
        if node in self._constants:
            return [as_written(self._constants[node])]
        return [*self._arrangement.shape(node).parts]

    def _is_leaf(self, node: sp.Basic) -> bool:
        if node.is_Symbol:
            return not (isinstance(node, Call) or node in self._constants)
        return not node.args

    def _choose(self, formulas: list[sp.Basic], derived: bool) -> None:
        shortest = _SHORTEST_DERIVED if derived else _SHORTEST_WRITTEN
        uses: Counter[sp.Basic] = Counter()
        whole = {formula for formula in formulas if not self._is_leaf(formula)}
        whole |= {
            part for formula in whole if isinstance(formula, Differential) for part in formula.args
        }

        def count(node: sp.Basic) -> None:
            if self._is_leaf(node) or node in self._defined:
                return
            if node not in self._cited or (node in whole and not uses[node]):
                uses[node] += 1
                if uses[node] == 1 or _is_thin_wrapper(node):
                    for part in self._parts(node):
                        count(part)

        def length(node: sp.Basic) -> int:
            if self._is_leaf(node):
                return _NUMBER_LENGTH if node.is_Float else len(getattr(node, "name", "0"))
            return measured(node) if uses[node] else _NAME_LENGTH

        @functools.cache
        def measured(node: sp.Basic) -> int:
            size = _syntax_length(node, len(parts := self._parts(node))) + sum(map(length, parts))
            long = size >= (_SHORTEST_PRODUCT if derived and node.is_Mul else shortest)
            repeated = long and (uses[node] - 1) * (size - _NAME_LENGTH) >= _LEAST_SAVING
            unwieldy = isinstance(node, Shared) or (size > _LONGEST_NESTED and node not in whole)
            if (repeated or unwieldy) and not _is_thin_wrapper(node):
                self._chosen.add(node)
            return _NAME_LENGTH if node in self._chosen else size

        for formula in formulas:
            count(formula)
        for formula in formulas:
            length(formula)

    def _row(self, row: Row) -> Row:
        if not isinstance(row, Equation):
            return self._phrase(row)
        right = as_written(row.right)
        is_new = not (self._is_leaf(right) or right in self._defined)
        names_itself = is_new and self._cited.get(right) == row.left
        return Equation(row.left, self._spelt(right) if names_itself else self._shown(right))

    def _phrase(self, phrase: Phrase) -> Phrase:
        return [part if isinstance(part, str) else self._shown(as_written(part)) for part in phrase]

    def _shown(self, node: sp.Basic) -> sp.Basic:
        if self._is_leaf(node):
            return self._arrangement.number(node) if node.is_Float else node
        if node in self._cited and node not in self._defined:
            return self._cited[node]
        if node not in self._chosen:
            return self._spelt(node)
        if node not in self._defined:
            self._pending[node] = None
        return self._names.setdefault(node, label_of(f"{self._letter}{len(self._names) + 1}"))

    def _spelt(self, node: sp.Basic) -> sp.Basic:
        parts = [*map(self._shown, self._parts(node))]
        return (
            parts[0] if node in self._constants else self._arrangement.shape(node).assembled(*parts)
        )

    def _definitions(self) -> Iterator[Row]:
        """The pending names' definitions, outermost first, so a summary shows the outer levels."""
        most = len(self._defined) + (_MOST_DEFINED_IF_LARGE if self._large else _MOST_DEFINED)
        while self._pending and (self._summary.full or len(self._defined) < most):
            del self._pending[node := next(iter(self._pending))]
            self._defined.add(node)
            yield Equation(self._names[node], self._spelt(node))
        if left := [self._names[node] for node in self._pending]:
            yield [*self._summary.gap("and so on, for "), *self._summary.listed(left)]
        self._pending.clear()


def _is_thin_wrapper(node: sp.Basic) -> bool:
    """Whether to name only what it wraps: u**2, -u and u > 0 read better than three names."""
    scaled = node.is_Mul and node.args[0].is_Number
    power = node.is_Pow and node.exp.is_Number
    return scaled or power or isinstance(node, Relational | Differential)


def _syntax_length(node: sp.Basic, parts: int) -> int:
    """About how many characters its operators, brackets and function's name take."""
    if node.is_Mul or node.is_Pow:
        return parts + 2 * bool(node.is_Pow)
    return 3 * (parts - 1) if node.is_Add else 2 * parts + len(getattr(node, "function", "call"))
