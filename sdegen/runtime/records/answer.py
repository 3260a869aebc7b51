"""What a sample shows, and what a search hands back."""

from typing import NamedTuple

from ...common.description import Array
from .options import Options


class Statistics(NamedTuple):
    """Arrays by time and observable."""

    paths: Array
    mean: Array
    stderr: Array
    deviation: Array  # as sampled, but for a probability never below what few events allow
    third_moment: Array  # a bound on the absolute central one, over deviation cubed
    effective_paths: Array  # how many paths make up the variance

    @property
    def uncertainty(self) -> Array:
        """The standard error that `deviation` implies."""
        return self.deviation / self.paths**0.5


class Answer(NamedTuple):
    """The best estimate so far."""

    statistics: Statistics
    half_width: Array
    bias: Array  # NaN where it is not estimated
    paths: Array  # by time
    steps: Array
    options: Options  # repeat it
    advice: str  # what to change if it falls short, unless that is max_paths
    out_of_reach: Array  # where no number of paths would meet the tolerance
    chose_paths: bool = False  # `options` need them to repeat it
