"""What the generated module gives the runtime. See templates/kernel.pyx.j2."""

from collections.abc import Callable, Sequence
from typing import Any

from ..common.description import Array
from ..common.kernel_interface import Parameters, Settings

DESCRIPTION: dict[str, Any]
BUILD: dict[str, Any]
BINARY: bytes  # the extension itself
TABLE_DATA: bytes | str  # doubles, or else the same in base 64
RUNTIME_SOURCES: dict[str, str]  # by path
SOLVER_NAME: str  # under which it was imported
MOMENTS_SIZE: int
SOBOL_SCRAMBLINGS: int
SOBOL_COORDINATES: int
HISTOGRAM_CELLS: int  # only in a model with quantiles, as is `count_values`

class Skeletons:
    """Room for the skeletons of some paths, in an `execution.bridge.Layout`."""

    def __init__(self, layout: Any, paths: int) -> None: ...
    def build(self, first_path: int, paths: int) -> None: ...
    def mirror(self) -> None:
        """Reflect each odd node about the line between its neighbours."""

class Kernel:
    """The stepper's memory. One thread uses it at a time."""

    def __init__(self, parameters: Parameters) -> None: ...
    def exported(self) -> list[float]:
        """The parts of `Exported`, one after another."""

    def configure(self, settings: Settings) -> None: ...
    def follow(self, skeletons: Skeletons, stride: int, mirror: int) -> None:
        """Make the next run take its noise from these, as they are now built."""

    def share_steps(self, schedule: Array, leading: bool) -> None:
        """Make each run write its steps to `schedule[step, path]`, or else take them from it."""

    def run(
        self,
        first_path: int,
        last_stop: int,
        recorded: Array,
        starts: Array,
        values: Array,
        steps: Array,
        keep_going: Callable[[], bool],
        nodes: list[Array] | None = None,
    ) -> tuple[int, int, float, list[float], int] | None:
        """Fill `values[time, column, path]` with the columns `recorded`, and add to `steps[time]`.

        Returns any `Failure`.
        """

    def probe(
        self, time: float, state: Sequence[float] | Array
    ) -> tuple[float, float, list[float], list[float]]:
        """Δ*, Δs and the stored entries of b and σ at one point."""

def moments_of(values: Array, block: int, scramblings: int) -> Array:
    """The record (templates/c/moments.h) for each time and column."""

def merge_moments(earlier: Array, later: Array) -> Array: ...
def count_values(
    values: Array, first_path: int, thresholds: Array, widths: Array, weight: float, cells: Array
) -> None:
    """Add `values[time, path]` to the histogram (templates/c/cells.h) of each time."""

def set_rounding(mode: int | None) -> int:
    """Set this thread's rounding mode, None being to nearest. Returns the previous one."""
