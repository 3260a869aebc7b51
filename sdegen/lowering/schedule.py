"""Orders the values that a routine needs."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from sdegen.lowering.graph import Value


class Store(NamedTuple):
    """One result of a routine."""

    place: str
    value: Value
    remark: str = ""


Step = Value | Store


def inputs(step: Step) -> tuple[Value, ...]:
    """The values that a step reads."""
    return (step.value,) if isinstance(step, Store) else step.operands


def schedule(stores: Sequence[Store], is_leaf: Callable[[Value], bool]) -> Iterator[Step]:
    """Yields each value just before its first use, so that few are live at once."""
    seen: set[Value] = set()
    for store in stores:
        pending = [(store.value, False)]
        while pending:
            value, ready = pending.pop()
            if ready:
                yield value
            elif value not in seen and not is_leaf(value):
                seen.add(value)
                pending.append((value, True))
                pending += [
                    (operand, False) for operand in value.operands[::-1] if operand.operands
                ]
        yield store
