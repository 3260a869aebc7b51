"""Orders the graph into statements and prints them. Operator precedence lives here alone."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from sdegen.lowering.graph import Value
from sdegen.lowering.program import Part, Routine

_PRECEDENCE = {"|": 1, "&": 2, "+": 3, "-": 3, "*": 4, "neg": 5}
_ATOM = 6
_LONGEST_OPERAND = 56  # characters; a longer one gets a line of its own
_PART_OPERATIONS = 300  # the C compiler's time grows faster than a function's length


class Store(NamedTuple):
    """One result of a routine."""

    place: str
    value: Value
    remark: str = ""


class _Text(NamedTuple):
    source: str
    precedence: int = _ATOM
    scalar: bool = False  # a double, which C broadcasts in arithmetic but not in a call


class Emitter:
    """Prints routines, and collects the constant values that they use for `hoisting_routine`."""

    def __init__(self) -> None:
        self.hoisted: dict[Value, str] = {}
        self.scratch = 0
        self.calls: Counter[str] = Counter()
        self.operations: dict[str, int] = {}

    def routine(self, name: str, purpose: str, stores: Sequence[Store]) -> Routine:
        """A routine for the loop, which reads what does not vary from the constants."""
        return self._print(name, purpose, stores, hoist=True)

    def hoisting_routine(self, name: str, purpose: str, stores: Sequence[Store]) -> Routine:
        """The routine that computes those constants, and `stores`. It must be printed last."""
        hoisted = [Store(place, value) for value, place in self.hoisted.items()]
        return self._print(name, purpose, [*hoisted, *stores], hoist=False)

    def _print(self, name: str, purpose: str, stores: Sequence[Store], hoist: bool) -> Routine:
        def is_leaf(value: Value) -> bool:
            return not value.operands or (hoist and not value.varies and not value.is_mask)

        order = list(_schedule(stores, is_leaf))
        parts = _split(order)
        computed = [step for step in order if isinstance(step, Value)]
        self.operations[name] = len(computed)
        self.calls.update(value.operation for value in computed)
        printer = _Printer(self, parts)
        self.scratch = max(self.scratch, len(printer.shared))
        return Routine(name, purpose, tuple(map(printer.part, parts)))


def _inputs(step: Value | Store) -> tuple[Value, ...]:
    return (step.value,) if isinstance(step, Store) else step.operands


def _schedule(stores: Sequence[Store], is_leaf: Callable[[Value], bool]) -> Iterator[Value | Store]:
    """Each value just before its first use, which keeps few alive at once."""
    seen: set[Value] = set()
    for store in stores:
        pending = [(store.value, False)]
        while pending:
            value, ready = pending.pop()
            if ready:
                yield value
            elif value not in seen and not is_leaf(value):
                seen.add(value)
                pending += [(value, True), *((operand, False) for operand in value.operands[::-1])]
        yield store


def _split(order: list[Value | Store]) -> list[list[Value | Store]]:
    parts = [order[at : at + _PART_OPERATIONS] for at in range(0, len(order), _PART_OPERATIONS)]
    return parts or [[]]


class _Printer:
    """Prints the parts of one routine. A value that outlives its part goes through `g.scratch`."""

    def __init__(self, emitter: Emitter, parts: list[list[Value | Store]]) -> None:
        self._emitter = emitter
        self._texts: dict[Value, _Text] = {}
        self._uses = Counter(value for part in parts for step in part for value in _inputs(step))
        self.shared: dict[Value, str] = {}
        earlier: set[Value | Store] = set()
        for part in parts:
            for value in (value for step in part for value in _inputs(step) if value in earlier):
                self.shared.setdefault(value, f"g.scratch[{len(self.shared)}]")
            earlier.update(part)

    def part(self, steps: Iterable[Value | Store]) -> Part:
        variables: list[str] = []
        masks: list[str] = []
        lines = []
        steps = list(steps)
        stored = {step.value for step in steps if isinstance(step, Store)}
        for step in steps:
            if isinstance(step, Store):
                lines.append(self._store(step))
                continue
            text = self._operation(step)
            if step in self.shared:
                place = self.shared[step]
                kept = (
                    f"where({text.source}, splat(1.0), splat(0.0))" if step.is_mask else text.source
                )
                lines.append(f"{place} = {kept}")
                text = _Text(f"less(splat(0.0), {place})" if step.is_mask else place)
            elif self._uses[step] > 1 or (
                len(text.source) > _LONGEST_OPERAND and step not in stored
            ):
                names = masks if step.is_mask else variables
                names.append(f"{'m' if step.is_mask else 'v'}{len(names)}")
                lines.append(f"{names[-1]} = {text.source}")
                text = _Text(names[-1])
            self._texts[step] = text
        return Part(tuple(variables), tuple(masks), tuple(lines))

    def _store(self, store: Store) -> str:
        text = self._text(store.value)
        if store.place.startswith("c."):
            source = text.source if text.scalar else f"first_lane({text.source})"
        else:
            source = _as_lanes(text)
        return f"{store.place} = {source}" + (f"  # {store.remark}" if store.remark else "")

    def _text(self, value: Value) -> _Text:
        if value in self._texts:
            return self._texts[value]
        if value.operands:
            hoisted = self._emitter.hoisted
            return _Text(hoisted.setdefault(value, f"c.hoisted[{len(hoisted)}]"), scalar=True)
        precedence = _PRECEDENCE["neg"] if value.operation.startswith("-") else _ATOM
        return _Text(value.operation, precedence, scalar=not (value.varies or value.is_address))

    def _operation(self, value: Value) -> _Text:
        operands = [self._text(operand) for operand in value.operands]
        if value.operation not in _PRECEDENCE:
            return _Text(f"{value.operation}({', '.join(map(_as_lanes, operands))})")
        if all(operand.scalar for operand in operands):
            operands[0] = _Text(_as_lanes(operands[0]))
        level = _PRECEDENCE[value.operation]
        if value.operation == "neg":
            return _Text("-" + _within(operands[0], _ATOM), level)
        # Floating-point operations do not associate, so the right operand keeps its brackets.
        left, right = _within(operands[0], level), _within(operands[1], level + 1)
        return _Text(f"{left} {value.operation} {right}", level)


def _within(text: _Text, level: int) -> str:
    return text.source if text.precedence >= level else f"({text.source})"


def _as_lanes(text: _Text) -> str:
    return f"splat({text.source})" if text.scalar else text.source
