"""The memory that the routines of one model share."""

from collections.abc import Sequence

from sdegen.lowering.graph import Value, literal
from sdegen.lowering.program import Array


class Memory:
    """Hands out places in `c->hoisted`, room in `g->scratch`, and read-only arrays."""

    def __init__(self) -> None:
        self.hoisted: dict[Value, int] = {}
        self.scratch = 0
        self._arrays: dict[tuple[str, tuple[float, ...]], str] = {}

    def hoist(self, value: Value) -> int:
        """The index of `value` among the values that are computed once per call."""
        return self.hoisted.setdefault(value, len(self.hoisted))

    def reserve_scratch(self, size: int) -> None:
        """Makes `g->scratch` at least this long. Routines share it: none keeps a value there."""
        self.scratch = max(self.scratch, size)

    def array(self, entries: Sequence[float]) -> str:
        """The name of an array of these indices or numbers."""
        kind, stem = ("int", "INDICES") if isinstance(entries[0], int) else ("double", "NUMBERS")
        return self._arrays.setdefault((kind, tuple(entries)), f"{stem}_{len(self._arrays)}")

    def arrays(self) -> tuple[Array, ...]:
        """Every array that `array` has named."""
        return tuple(
            Array(name, kind, tuple(map(literal, entries)))
            for (kind, entries), name in self._arrays.items()
        )
