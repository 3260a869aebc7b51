"""Prints alike statements as one loop. Their differences become formulas in j and k, or data."""

import itertools
from collections.abc import Iterator, Sequence

from sdegen.lowering.emission import text
from sdegen.lowering.emission.memory import Memory
from sdegen.lowering.emission.statements import SCRATCH, Filler, Statement
from sdegen.lowering.emission.text import Text
from sdegen.lowering.folds import FOLDS, LONG, NORM_KIND, finished, stepped
from sdegen.lowering.graph import Value, literal
from sdegen.lowering.program import PART_OPERATIONS, Code, Line, Loop, Part

_LOOP_OPERATIONS = 10  # a loop costs the C compiler as much as these
_Row = Sequence[float]  # of indices, or of numbers
_KIND = Text(NORM_KIND, scalar=True)


def looped_parts(groups: Sequence[list[Statement]], memory: Memory) -> tuple[Part, ...]:
    """Prints the groups in order. In a loop, j counts statements and k the entries of a fold."""
    printer = _Printer(memory)
    parts: list[list[Line]] = [[]]
    folding, size = set(), 0
    for group in groups:
        for members in printer.placed(group):
            if size > PART_OPERATIONS:
                parts.append([])
                size = 0
            first = members[0]
            parts[-1] += printer.lines(members)
            size += 1 + first.operations
            size += _LOOP_OPERATIONS * (bool(first.fold) + (len(members) > 1))
            folding |= {len(parts)} if first.fold else set()
    memory.reserve_scratch(printer.scratch)
    totals = [Code("lanes total, other, sum")]
    return tuple((*totals * (number in folding), *lines) for number, lines in enumerate(parts, 1))


class _Printer:
    def __init__(self, memory: Memory) -> None:
        self._memory, self.scratch = memory, 0

    def placed(self, group: list[Statement]) -> list[list[Statement]]:
        """The members of each loop, in the order that runs through memory most evenly."""
        for statement in group:
            statement.fillings = (
                sorted(statement.fillings, key=_indices) if statement.fold else statement.fillings
            )
        if group[0].place == SCRATCH:
            group.sort(
                key=lambda statement: (len(statement.fillings), _indices(statement.fillings[0]))
            )
            for statement in group:
                statement.index, self.scratch = self.scratch, self.scratch + 1
        else:
            group.sort(key=lambda statement: statement.index)
        return (
            [group] if len(group) >= LONG or group[0].fold else [[statement] for statement in group]
        )

    def lines(self, members: Sequence[Statement]) -> list[Line]:
        first, last = members[0], members[-1]
        place = first.place.format(self._along("j", [member.index for member in members]))
        # By statement, then by hole in the pattern, then by entry.
        filled = [[*map(self._resolved, zip(*member.fillings, strict=True))] for member in members]
        holes = [*zip(*filled, strict=True)]
        if first.fold:
            body = [*self._fold(place, members, holes)]
        else:
            texts = (self._along("j", [row[0] for row in rows]) for rows in holes)
            body = [Code(text.assignment(place, _filled(first.pattern, *texts)))]
        if len(members) > 1:
            remark = first.remark and f"{first.remark} to {last.remark}"
            return [Loop("j", "0", str(len(members)), tuple(body), remark)]
        return [body[0]._replace(remark=first.remark)] if first.remark else body

    def _resolved(self, fillers: Sequence[Filler]) -> _Row:
        if isinstance(fillers[0], Value):
            return [*map(self._memory.hoist, fillers)]  # type: ignore[arg-type]
        return [filler.index if isinstance(filler, Statement) else filler for filler in fillers]  # type: ignore[misc]

    def _fold(
        self, place: str, members: Sequence[Statement], holes: Sequence[Sequence[_Row]]
    ) -> Iterator[Line]:
        fold, lengths = members[0].fold, [len(member.fillings) for member in members]
        if len(set(lengths)) == 1:
            span, texts = ("0", str(lengths[0])), map(self._in_rectangle, holes)
        else:
            starts = self._memory.array([0, *itertools.accumulate(lengths)])
            span, texts = (f"{starts}[j]", f"{starts}[j + 1]"), map(self._end_to_end, holes)
        total, other, start = Text("total"), Text("other"), literal(FOLDS[fold].start)
        step = stepped(fold, total, _filled(members[0].pattern, *texts), _apply, _KIND).source
        # Two totals take turns, so that each operation need not wait for the one before.
        yield Code(f"total = other = splat({start})")
        yield Loop("k", *span, (Code(f"sum = {step}"), Code("total = other"), Code("other = sum")))
        other = finished(fold, other, _apply, _KIND)
        whole = finished(fold, stepped(fold, total, other, _apply, _KIND), _apply, _KIND)
        yield Code(text.assignment(place, whole))

    def _in_rectangle(self, rows: Sequence[_Row]) -> str:
        """The C expression for entry k of row j, where all rows have the same length."""
        first = rows[0]
        if all(row == first for row in rows):
            return self._along("k", first)
        if all(len(set(row)) == 1 for row in rows):
            return self._along("j", [row[0] for row in rows])
        if isinstance(first[0], int):
            offsets = [entry - first[0] for entry in first]
            if all([entry - row[0] for entry in row] == offsets for row in rows):
                return f"{self._along('j', [row[0] for row in rows])} + {self._along('k', offsets)}"
        starts: dict[tuple[float, ...], int] = {}  # a row that recurs is kept once
        start = self._along(
            "j", [starts.setdefault((*row,), len(first) * len(starts)) for row in rows]
        )
        return f"{self._memory.array([*itertools.chain(*starts)])}[{start} + k]"

    def _end_to_end(self, rows: Sequence[_Row]) -> str:
        """The C expression for entry k of the concatenated rows. That entry lies in row j."""
        if all(len(set(row)) == 1 for row in rows):
            return self._along("j", [row[0] for row in rows])
        return self._along("k", [*itertools.chain(*rows)])

    def _along(self, counter: str, row: _Row) -> str:
        """The C expression for `row[counter]`: a literal, a linear formula or an array lookup."""
        first = row[0]
        if len(set(row)) == 1:
            return literal(first)
        stride = row[1] - first
        if isinstance(first, int) and all(b - a == stride for a, b in itertools.pairwise(row)):
            moved = counter if abs(stride) == 1 else f"{abs(stride)} * {counter}"
            return f"{first} {'+' if stride > 0 else '-'} {moved}" if first or stride < 0 else moved
        return f"{self._memory.array(row)}[{counter}]"


def _indices(filling: Sequence[Filler]) -> list[int]:
    return [
        filler if isinstance(filler, int) else filler.index
        for filler in filling
        if isinstance(filler, int | Statement)
    ]


def _filled(pattern: Text, *texts: str) -> Text:
    return pattern._replace(source=pattern.source.format(*texts))


def _apply(operation: str, *operands: Text) -> Text:
    return text.applied(operation, operands)
