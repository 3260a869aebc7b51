"""Cuts a long routine into statements, and gathers those that differ only in indices and numbers.

It looks at the graph alone, so it finds repetition whatever its cause in the model.
"""

import functools
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sdegen.lowering.emission import text
from sdegen.lowering.emission.text import Text
from sdegen.lowering.folds import FOLDS, LONG, NORM_KIND, chained
from sdegen.lowering.graph import Value
from sdegen.lowering.schedule import Step, Store, inputs

_LONGEST_STATEMENT = 16  # operations
_INDEXED = re.compile(r"([\w.>-]+)\[(\d+)\]")


@dataclass(eq=False, slots=True)
class Statement:
    """Assigns a pattern to a place. With a `fold`, the pattern is that of each of its entries."""

    place: str  # patterns have {} for each index and each number
    index: int  # of the place. One in `g->scratch` is given when the statement is printed.
    pattern: Text
    fold: str
    fillings: Sequence[tuple["Filler", ...]]  # one for each entry
    operations: int  # in the pattern
    level: int  # it must run after those of a lower level
    remark: str


# An index, a number, a statement for its index in `g->scratch`, or a value for its in `c->hoisted`.
Filler = int | float | Statement | Value
SCRATCH = "g->scratch[{}]"


class _Term(NamedTuple):
    """An expression that is not yet in a statement."""

    pattern: Text
    filling: tuple[Filler, ...] = ()
    operations: int = 0
    level: int = 0  # the highest of the statements that it uses
    loads: tuple[str, ...] = ()  # of places that this routine also stores to


def alike_statements(order: Sequence[Step]) -> list[list[Statement]]:
    """Groups independent statements that share a pattern. The groups are in execution order."""
    groups = defaultdict(list)
    for statement in _Cutter(order).statements:
        groups[statement.level, statement.place, statement.fold, statement.pattern].append(
            statement
        )
    return sorted(groups.values(), key=lambda group: group[0].level)


def share_in_loops(groups: Sequence[Sequence[Statement]]) -> float:
    """The fraction of all operations that would run inside loops."""
    work: Counter[bool] = Counter()
    for group in groups:
        entries = sum(len(statement.fillings) for statement in group)
        work[entries >= LONG] += entries * (1 + group[0].operations)
    return work[True] / work.total()


_applied = functools.lru_cache(maxsize=10_000)(text.applied)
_NUMBER = Text("{}", scalar=True)
_KIND = _Term(Text(NORM_KIND, scalar=True))


class _Cutter:
    """A value that is used once becomes part of its user's pattern. Any other is a statement."""

    def __init__(self, order: Sequence[Step]) -> None:
        self.statements: list[Statement] = []
        self._terms: dict[Value, _Term] = {}
        # By place: the level of its last store, and of its last load.
        self._stored = {step.place: 0 for step in order if isinstance(step, Store)}
        self._loaded: dict[str, int] = {}
        uses = Counter(value for step in order for value in inputs(step))
        stores = Counter(step.place for step in order if isinstance(step, Store))
        # The stores to these can wait until the end, where more of them share a loop.
        self._final = {place for place in stores if stores[place] == 1}
        self._final -= {value.operation for value in uses}
        self._last_level = 2 * len(order) + sum(uses.values())
        for step in order:
            operands = [self._terms.get(value) or self._leaf(value) for value in inputs(step)]
            if isinstance(step, Store):
                self._store(step, *operands)
            elif step.is_fold:
                term = self._fold(step.operation, operands)
                self._terms[step] = self._kept(term) if uses[step] > 1 and term.operations else term
            else:
                term = self._joined(step.operation, operands)
                if uses[step] > 1 or term.operations > _LONGEST_STATEMENT:
                    term = self._kept_mask(term) if step.is_mask else self._kept(term)
                self._terms[step] = term

    def _leaf(self, value: Value) -> _Term:
        if value.operands:
            term = _Term(Text("c->hoisted[{}]", scalar=True), (value,))
        elif value.number is not None:
            term = _Term(_NUMBER, (value.number,))
        else:
            pattern, filling = _opened(value.operation)
            loads = (value.operation,) * (value.operation in self._stored)
            term = _Term(Text(pattern, *text.of_leaf(value)[1:]), filling, loads=loads)
        self._terms[value] = term
        return term

    def _joined(self, operation: str, operands: Sequence[_Term]) -> _Term:
        patterns, fillings, operations, levels, loads = zip(*operands, strict=True)
        pattern = _applied(operation, patterns)
        return _Term(pattern, sum(fillings, ()), 1 + sum(operations), max(levels), sum(loads, ()))

    def _fold(self, fold: str, operands: Sequence[_Term]) -> _Term:
        """Entries that share a frequent pattern become one statement. The rest are chained."""
        if fold == "dot":
            pairs = zip(operands[::2], operands[1::2], strict=True)
            fold, operands = "sum", [self._product(*pair) for pair in pairs]
        alike = defaultdict(list)
        for entry in operands:
            alike[entry.pattern].append(entry)
        pieces = []
        for entries in alike.values():
            pieces += [self._kept(*entries, fold=fold)] if len(entries) >= LONG else entries
        if len(pieces) == 1:
            return pieces[0]

        def apply(operation: str, *parts: _Term) -> _Term:
            term = self._joined(operation, parts)
            return self._kept(term) if term.operations > _LONGEST_STATEMENT else term

        return chained(fold, pieces, apply, _Term(_NUMBER, (FOLDS[fold].start,)), _KIND)

    def _product(self, a: _Term, b: _Term) -> _Term:
        """As `_joined`, but faster: most operations of a dense model come this way."""
        return _Term(
            _applied("*", (a.pattern, b.pattern)),
            a.filling + b.filling,
            1 + a.operations + b.operations,
            max(a.level, b.level),
            a.loads + b.loads,
        )

    def _kept(self, *entries: _Term, fold: str = "") -> _Term:
        statement = self._statement(SCRATCH, 0, entries, fold)
        return _Term(Text(SCRATCH), (statement,), level=statement.level)

    def _kept_mask(self, mask: _Term) -> _Term:
        kept = self._kept(mask._replace(pattern=text.mask_as_lanes(mask.pattern)))
        return kept._replace(pattern=text.mask_at(SCRATCH))

    def _store(self, store: Store, term: _Term) -> None:
        earlier = max(term.level, self._stored[store.place], self._loaded.get(store.place, 0))
        earlier = self._last_level if store.place in self._final and not term.loads else earlier
        place, index = _opened(store.place)
        statement = self._statement(
            place, sum(index), [term._replace(level=earlier)], "", store.remark
        )
        self._stored[store.place] = statement.level

    def _statement(
        self, place: str, index: int, entries: Sequence[_Term], fold: str, remark: str = ""
    ) -> Statement:
        patterns, fillings, operations, levels, loads = zip(*entries, strict=True)
        loaded = [name for entry_loads in loads for name in entry_loads]
        level = 1 + max([*levels, *map(self._stored.__getitem__, loaded)])
        for name in loaded:
            self._loaded[name] = max(level, self._loaded.get(name, 0))
        statement = Statement(
            place, index, patterns[0], fold, fillings, operations[0], level, remark
        )
        self.statements.append(statement)
        return statement


def _opened(place: str) -> tuple[str, tuple[int, ...]]:
    """Splits a place such as `g->x[3]` into its pattern and its index, if it has one."""
    found = _INDEXED.fullmatch(place)
    return (found[1] + "[{}]", (int(found[2]),)) if found else (place, ())
