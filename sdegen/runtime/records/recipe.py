"""How the paths of one sample are made."""

from typing import NamedTuple

from ...common.kernel_interface import Settings
from .options import Options


class Grid(NamedTuple):
    """The nodes of a skeleton: equal intervals from each knot to the next."""

    knots: tuple[float, ...]  # the first is the start time, and the last is the end
    intervals: tuple[int, ...]


class Level(NamedTuple):
    """One choice of steps in a search. Those of the next number are half as long."""

    number: int
    steps: Options  # the keywords that govern them
    grid: Grid | None  # None for independent paths with no skeleton


class Skeleton(NamedTuple):
    """Where each path's Brownian motion is fixed before its steps are, and from what."""

    grid: Grid
    sobol: bool
    side_steps: bool  # some outputs are not landed on
    keys: tuple[int, ...]


class Run(NamedTuple):
    """One pass of the stepper over the paths."""

    settings: Settings
    stride: int = 1  # 2 to use every second node


class Recipe(NamedTuple):
    """A path's value is that of one run, or the first's less the second's."""

    runs: tuple[Run, ...]
    skeleton: Skeleton | None = None
    mirrored: bool = False  # each path is averaged with its mirror image

    @property
    def sobol(self) -> bool:
        """Whether the paths are scrambled Sobol points, and so not independent."""
        return self.skeleton is not None and self.skeleton.sobol
