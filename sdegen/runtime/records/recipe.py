"""How the paths of one sample are made."""

from typing import NamedTuple

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import Settings
from .options import Options


class Grid(NamedTuple):
    """The nodes of a skeleton: equal intervals from each knot to the next."""

    knots: tuple[float, ...]  # the first is the start time, and the last is the end
    intervals: tuple[int, ...]

    def node_times(self) -> Array:
        """From the start to the end."""
        ends = np.cumsum([0, *self.intervals])
        return np.interp(np.arange(ends[-1] + 1), ends, self.knots)

    def halved(self) -> "Grid":
        """With twice the intervals."""
        return Grid(self.knots, tuple([2 * count for count in self.intervals]))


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
    idle: tuple[int, ...] = ()  # noises that move nothing, and so need no Sobol coordinates
    defers_noise: bool = False  # it has one variate in place of each state's deferred noises


class Stencil(NamedTuple):
    """A source of a statistic, as a weighted sum of one column over some variations."""

    column: int
    weights: tuple[tuple[int, float], ...]  # by variation, where 0 is the run itself
    event_share: float = 0.0  # of a jump in the column, in a jump that a rare path gives the sum


class Run(NamedTuple):
    """One pass of the stepper over the paths, and the passes that belong to it."""

    settings: Settings
    stride: int = 1  # 2 to use every second node
    guide: Settings | None = None  # whose steps it takes
    guide_starts: Array | None = None  # if they are not the run's own
    variations: tuple[Settings, ...] = ()  # at moved parameters and starts; numbered from 1
    stencils: tuple[tuple[str, Stencil], ...] = ()  # by source

    @property
    def passes(self) -> list[Settings]:
        """In the order in which they are run."""
        return [*([self.guide] if self.guide else []), self.settings, *self.variations]


class Recipe(NamedTuple):
    """A path's value is that of one run, or the first's less the second's."""

    runs: tuple[Run, ...]
    skeleton: Skeleton | None = None
    mirrored: bool = False  # each path is averaged with its mirror image

    @property
    def sobol(self) -> bool:
        """Whether the paths are scrambled Sobol points, and so not independent."""
        return self.skeleton is not None and self.skeleton.sobol
