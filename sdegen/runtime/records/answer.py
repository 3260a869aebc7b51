"""What a sample shows, and what a search hands back."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...common.description import Array
from .call import Goal
from .options import Options
from .recipe import Recipe

# Of the paths that make up a variance: too few to trust, enough, and their usual least share.
HANDFUL, ENOUGH_CONTRIBUTORS, USUAL_SHARE = 10, 30, 1 / 20


class Statistics(NamedTuple):
    """What one sample shows, by time and column."""

    paths: Array
    independent: Array  # how many independent values `stderr` rests on: paths, or scramblings
    mean: Array
    stderr: Array
    deviation: Array  # of one path
    effective_paths: Array  # how many paths make up the variance
    # The rest concern statistics alone.
    least_event: Any = 0.0  # the size of an event that the paths may have missed
    undefined: Any = np.False_  # it has no value, and stands as 0
    undecided: Any = np.False_  # no affordable sample would choose between two atoms
    infinite: Any = np.False_  # it is undefined as a quantile is infinite, and plainly so
    slopes: Any = None  # by feature: of each observable, in that feature's mean
    # The bias of a density's or a correlation's own windows, on which the steps have no effect.
    smoothing: Any = 0.0
    aliasing: Any = 0.0  # the part of it that only closer observations would remove
    truncation: Any = 0.0  # and the part that only longer lags would

    def first_columns(self, count: int) -> "Statistics":
        """Without the later ones."""
        return Statistics(
            *[field[:, :count] if getattr(field, "ndim", 0) else field for field in self]
        )


class Estimate(NamedTuple):
    """The means of one sample or of a sum of samples, by time and observable."""

    statistics: Statistics
    uncertainty: Array  # the standard error, with an allowance for what the paths may not have met


class Sampled(NamedTuple):
    """One sample of a search."""

    level: int
    kind: Any  # as in `LevelSample`
    in_answer: bool
    statistics: Statistics
    steps: Array  # by time: of one path on its own level
    work: Array  # the same, in all of that path's runs


class Answer(NamedTuple):
    """The best estimate so far."""

    statistics: Statistics
    half_width: Array
    bias: Array  # NaN where it is not estimated
    steps: Array  # by time
    options: Options  # repeat it
    goal: Goal
    # Most calls that give their paths need neither of these two.
    settled: Callable[[], Goal]  # with its default tolerances fitted to the sample
    out_of_reach: Callable[[], Array]  # where no number of paths would meet the tolerance
    eventless: Array  # where every path gave 0 by chance, and the tolerance is relative
    base_paths: Array  # by time: of the sample that is no difference
    finest: Callable[[], Recipe]  # of the finest level alone
    out_of_paths: bool = False  # max_paths held it back
    obstacle: str = ""  # what else stopped the search, and what to change
    unvouched: str = ""  # the same, for what hides some of the bias
    chose_paths: bool = False  # `options` need them to repeat it
    levels: tuple[Sampled, ...] = ()
    evident_bias: Any = 0.0  # the part of `bias` that more paths would not remove
    hopeless: Any = 0.0  # where the run gave up early: the paths that it would have needed
    other_bias: Any = 0.0  # than that of the steps: of smoothing, and of the start in the long run

    @property
    def tolerance(self) -> Array:
        """The error allowed in each mean."""
        return self.settled().tolerance(self.statistics.mean)

    @property
    def error(self) -> Array:
        """With the bias, where that is known. No event leaves no bound on a payoff's mean."""
        error = self.half_width + np.fmax(self.bias, 0.0) + self.other_bias
        if self.goal.binding:
            error[self.eventless & (error == 0)] = np.inf
        return error

    @property
    def paths(self) -> Array:
        """By time."""
        return self.statistics.paths[:, 0].astype(int)


class Clipping(NamedTuple):
    """A mean that moved as a state was reported on its bound."""

    state: int
    bound: float
    time: int
    row: int  # of the observable
    shift: float
    share: float  # of the paths, that were beyond the bound


class Trap(NamedTuple):
    """A place that would hold a path for very long."""

    rows: list[int]  # whose means would feel that
    state: list[float]


class Findings(NamedTuple):
    """What a second look found, by time and observable. None stands for nothing found."""

    error: Array  # widened, where rare paths would add to it
    rare: Array | None = None  # paths that the sample lacks could exceed the tolerance
    shapes: Array | None = None  # of tails too heavy for the error bar, and else 0
    clipping: tuple[Clipping, ...] = ()
    mean: Array | None = None  # where a sum of levels has left its range, put back on the edge
    trap: Trap | None = None
