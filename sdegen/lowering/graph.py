"""A graph of elementary operations in which equal values are one node."""

from dataclasses import dataclass

_MASKS = frozenset(["&", "|", "less", "less_equal", "equal", "unequal"])
# These can at worst overflow. Any other operation can be NaN or infinite at finite operands.
_TOTAL = _MASKS | {"+", "-", "*", "neg", "vabs", "vmax", "vmin", "vfloor", "where"}
_TOTAL |= {"vsin", "vcos", "vtanh", "vatan", "verf", "verfc", "find_cell", "fetch"}


@dataclass(frozen=True, eq=False)
class Value:
    """A leaf, whose `operation` is its source text, or an operation on other values."""

    operation: str
    operands: tuple["Value", ...]
    varies: bool  # along a path or between lanes; what does not is computed once per call
    partial: bool = False  # may be NaN or infinite at a finite state
    number: float | None = None
    is_address: bool = False  # of a table's data, and so no number at all

    @property
    def is_mask(self) -> bool:
        """Whether this is a condition, not a number."""
        return self.operation in _MASKS


class Graph:
    """Makes values, and returns the existing one when asked for it again."""

    def __init__(self) -> None:
        self._values: dict[tuple[str, tuple[Value, ...]], Value] = {}

    def number(self, number: float) -> Value:
        """A literal."""
        text = repr(number).replace("inf", "INFINITY").replace("nan", "NAN")
        return self._values.setdefault((text, ()), Value(text, (), False, number=number))

    def load(self, place: str, *, varies: bool) -> Value:
        """A value read from memory."""
        return self._values.setdefault((place, ()), Value(place, (), varies))

    def address(self, place: str) -> Value:
        """A pointer, for a C function that reads a table."""
        return self._values.setdefault((place, ()), Value(place, (), False, is_address=True))

    def apply(self, operation: str, *operands: Value) -> Value:
        """`operation` is an arithmetic operator or the name of a C function over lanes."""
        key = (operation, operands)
        if key not in self._values:
            varies = any(operand.varies for operand in operands)
            partial = operation not in _TOTAL or any(operand.partial for operand in operands)
            self._values[key] = Value(operation, operands, varies, partial)
        return self._values[key]
