"""What a sample shows, and what a search hands back."""

from typing import NamedTuple

from ...common.description import Array
from .options import Options


class Statistics(NamedTuple):
    """What one sample shows, by time and column."""

    paths: Array
    independent: Array  # how many independent values `stderr` rests on: paths, or scramblings
    mean: Array
    stderr: Array
    deviation: Array  # of one path
    effective_paths: Array  # how many paths make up the variance


class Estimate(NamedTuple):
    """The means of one sample or of a sum of samples, by time and observable."""

    statistics: Statistics
    uncertainty: Array  # the standard error, with an allowance for what the paths may not have met


class Answer(NamedTuple):
    """The best estimate so far."""

    statistics: Statistics
    half_width: Array
    bias: Array  # NaN where it is not estimated
    steps: Array  # by time
    options: Options  # repeat it
    advice: str  # what to change if it falls short, unless that is max_paths
    out_of_reach: Array  # where no number of paths would meet the tolerance
    chose_paths: bool = False  # `options` need them to repeat it

    @property
    def paths(self) -> Array:
        """By time."""
        return self.statistics.paths[:, 0].astype(int)
