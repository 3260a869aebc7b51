"""Prints one operation. Operator precedence lives here alone."""

from collections.abc import Sequence
from typing import NamedTuple

from sdegen.lowering.graph import Value

_PRECEDENCE = {"|": 1, "&": 2, "+": 3, "-": 3, "*": 4, "neg": 5}
_ATOM = 6


class Text(NamedTuple):
    """An expression in C."""

    source: str
    precedence: int = _ATOM
    scalar: bool = False  # a double, which C broadcasts in arithmetic but not in a call


def of_leaf(value: Value) -> Text:
    """A literal, a load or an address."""
    precedence = _PRECEDENCE["neg"] if value.operation.startswith("-") else _ATOM
    return Text(value.operation, precedence, scalar=not (value.varies or value.is_address))


def applied(operation: str, operands: Sequence[Text]) -> Text:
    """An operator or a call. Its operands stand in their order."""
    if operation not in _PRECEDENCE:
        return Text(f"{operation}({', '.join(map(as_lanes, operands))})")
    if all(operand.scalar for operand in operands):
        operands = [Text(as_lanes(operands[0])), *operands[1:]]
    level = _PRECEDENCE[operation]
    if operation == "neg":
        return Text("-" + _within(operands[0], _ATOM), level)
    # Floating-point operations do not associate, so the right operand keeps its brackets.
    left, right = _within(operands[0], level), _within(operands[1], level + 1)
    return Text(f"{left} {operation} {right}", level)


def as_lanes(text: Text) -> str:
    """The expression as a vector. A scalar is broadcast to all lanes."""
    return f"splat({text.source})" if text.scalar else text.source


def assignment(place: str, text: Text) -> str:
    """Prints an assignment. A place in the constants takes a double, and any other a vector."""
    if place.startswith("c->"):
        return f"{place} = {text.source if text.scalar else f'first_lane({text.source})'}"
    return f"{place} = {as_lanes(text)}"


def mask_as_lanes(mask: Text) -> Text:
    """Converts a mask to 1.0 or 0.0 in each lane, so that it can be stored."""
    return Text(f"where({mask.source}, splat(1.0), splat(0.0))")


def mask_at(place: str) -> Text:
    """Reads back a mask that was stored by way of `mask_as_lanes`."""
    return Text(f"less(splat(0.0), {place})")


def _within(text: Text, level: int) -> str:
    return text.source if text.precedence >= level else f"({text.source})"
