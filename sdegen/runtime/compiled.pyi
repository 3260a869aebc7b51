"""What the templates define in a generated module, for the files that are spliced into it."""

from collections.abc import Callable, Sequence
from typing import Any

from sdegen.runtime.description import Array, Description, Settings

MODEL: Description
BUILD: dict[str, Any]
WORKER_SOURCE: str
BINARY: bytes

class Kernel:
    """The stepper's memory. One thread uses it at a time."""

    def __init__(self, parameters: Sequence[float]) -> None: ...
    def exported(self) -> list[float]:
        """The values of `lowering.describe.exported_constants`."""

    def configure(self, settings: Settings) -> None: ...
    def run(
        self,
        first_path: int,
        last_stop: int,
        first_column: int,
        starts: Array,
        values: Array,
        steps: Array,
        keep_going: Callable[[], bool],
        nodes: list[Array] | None = None,
    ) -> tuple[int, int, float, list[float], int] | None:
        """Fill `values[time, column, path]` and add to `steps[time]`. Returns any `Failure`."""

    def probe(
        self, time: float, state: Sequence[float] | Array
    ) -> tuple[float, float, list[float], list[float]]:
        """Δ*, Δs and the stored entries of b and σ at one point."""

def moments_of(values: Array, block: int) -> Array:
    """The six numbers of `Moments` (templates/c/moments.h) for each time and column."""

def merge_moments(earlier: Array, later: Array) -> Array: ...
