"""What a second look at an answer's paths found."""

from typing import NamedTuple

from ...common.description import Array


class Clipping(NamedTuple):
    """A mean that moved as a state was reported on its bound."""

    state: int
    bound: float
    time: int
    row: int  # of the observable
    shift: float
    share: float  # of the paths, that were beyond the bound


class Findings(NamedTuple):
    """Its arrays are by time and observable. None stands for nothing found."""

    error: Array  # widened, where rare paths would add to it
    rare: Array | None = None  # paths that the sample lacks could exceed the tolerance
    shapes: Array | None = None  # of tails too heavy for the error bar, and else 0
    clipping: tuple[Clipping, ...] = ()
