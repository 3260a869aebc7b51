"""What a call asks about."""

from typing import NamedTuple

from ...common.description import Array


class Problem(NamedTuple):
    """Parameter values, the start and the output times."""

    parameters: tuple[float, ...]
    starts: Array  # one row, or one for each path; NaN where the model's own value applies
    typical_start: tuple[float, ...]  # 0 where it is random
    t0: float
    times: Array  # sorted and distinct
    switch_times: Array

    @property
    def horizon(self) -> float:
        """The length of the longest path."""
        return float(self.times[-1] - self.t0)
