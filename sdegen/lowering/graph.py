"""A graph of elementary operations in which equal values are one node."""

from collections.abc import Sequence
from dataclasses import dataclass

from sdegen.lowering.folds import FOLDS, LONG, NORM_KIND, chained

_MASKS = frozenset(["&", "|", "less", "less_equal", "equal", "unequal"])
# These can at worst overflow. Any other operation can be NaN or infinite at finite operands.
_TOTAL = _MASKS | {"+", "-", "*", "neg", "vabs", "vmax", "vmin", "vfloor", "where"}
_TOTAL |= {"vsin", "vcos", "vtanh", "vatan", "verf", "verfc", "find_cell", "fetch"}
_TOTAL |= {"dot", "sum", "product", "max", "min"}


@dataclass(eq=False, slots=True)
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

    @property
    def is_fold(self) -> bool:
        """Whether this is one of `FOLDS`."""
        return self.operation in FOLDS

    @property
    def cost(self) -> int:
        """The number of elementary operations that this node takes."""
        return len(self.operands) - 1 if self.is_fold else 1


def literal(number: float) -> str:
    """The number as a C literal."""
    return repr(number).replace("inf", "INFINITY").replace("nan", "NAN")


class Graph:
    """Makes values, and returns the existing one when asked for it again."""

    def __init__(self) -> None:
        self._values: dict[tuple[str, tuple[Value, ...]], Value] = {}

    def number(self, number: float) -> Value:
        """A literal."""
        key = repr(number), ()
        if key not in self._values:
            self._values[key] = Value(literal(number), (), False, number=float(number))
        return self._values[key]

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

    def fold(self, fold: str, operands: Sequence[Value]) -> Value:
        """One of `FOLDS`. A long one stays whole, so that it can become a loop."""
        if len(operands) >= LONG * (2 if fold == "dot" else 1):
            return self.apply(fold, *operands)
        return self.chain(fold, operands)

    def chain(self, fold: str, operands: Sequence[Value]) -> Value:
        """A fold written out as a chain of elementary operations."""
        if fold == "dot":
            pairs = zip(operands[::2], operands[1::2], strict=True)
            operands = [b if a.number == 1 else self.apply("*", a, b) for a, b in pairs]
        start, kind = self.number(FOLDS[fold].start), self.load(NORM_KIND, varies=False)
        return chained(fold, operands, self.apply, start, kind)
