"""Prints a routine as straight lines, whose values the C compiler can keep in registers."""

from collections import Counter
from collections.abc import Sequence

from sdegen.lowering.emission import text
from sdegen.lowering.emission.memory import Memory
from sdegen.lowering.emission.text import Text
from sdegen.lowering.graph import Value
from sdegen.lowering.program import PART_OPERATIONS, Code, Part
from sdegen.lowering.schedule import Step, Store, inputs

_LONGEST_OPERAND = 56  # characters; a longer one gets a line of its own


def straight_parts(order: Sequence[Step], memory: Memory) -> tuple[Part, ...]:
    """Prints the steps in parts of limited length. They must contain no fold."""
    parts = [order[at : at + PART_OPERATIONS] for at in range(0, len(order), PART_OPERATIONS)]
    return tuple(map(_Printer(memory, parts).part, parts or [[]]))


class _Printer:
    """Prints the parts of one routine. A value that outlives its part goes through `g->scratch`."""

    def __init__(self, memory: Memory, parts: Sequence[Sequence[Step]]) -> None:
        self._memory = memory
        self._texts: dict[Value, Text] = {}
        self._uses = Counter(value for part in parts for step in part for value in inputs(step))
        self._shared: dict[Value, str] = {}
        earlier: set[Step] = set()
        for part in parts:
            for value in (value for step in part for value in inputs(step) if value in earlier):
                self._shared.setdefault(value, f"g->scratch[{len(self._shared)}]")
            earlier.update(part)
        memory.reserve_scratch(len(self._shared))

    def part(self, steps: Sequence[Step]) -> Part:
        declared: Counter[str] = Counter()
        lines = []
        stored = {step.value for step in steps if isinstance(step, Store)}
        for step in steps:
            if isinstance(step, Store):
                lines.append(Code(text.assignment(step.place, self._text(step.value)), step.remark))
                continue
            printed = text.applied(step.operation, [*map(self._text, step.operands)])
            if step in self._shared:
                place = self._shared[step]
                held = text.mask_as_lanes(printed) if step.is_mask else printed
                lines.append(Code(text.assignment(place, held)))
                printed = text.mask_at(place) if step.is_mask else Text(place)
            elif self._uses[step] > 1 or (
                len(printed.source) > _LONGEST_OPERAND and step not in stored
            ):
                kind, letter = ("mask", "m") if step.is_mask else ("lanes", "v")
                name = f"{letter}{declared[kind]}"
                declared[kind] += 1
                lines.append(Code(f"{kind} {name} = {printed.source}"))
                printed = Text(name)
            self._texts[step] = printed
        return tuple(lines)

    def _text(self, value: Value) -> Text:
        if value in self._texts:
            return self._texts[value]
        if value.operands:
            return Text(f"c->hoisted[{self._memory.hoist(value)}]", scalar=True)
        return text.of_leaf(value)
