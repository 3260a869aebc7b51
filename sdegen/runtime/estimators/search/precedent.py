"""What a search may take over from one of a nearby problem."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

from ....common.description import Array
from .sample_size import USUAL_FIRST_SAMPLE
from .terms import Design, Term

if TYPE_CHECKING:
    from .levels import Levels

_PATIENCE, _LEAST_STEPS = 100, 1000  # a few paths take far more steps than their mean


class Precedent(NamedTuple):
    """It says where to begin. Whether that suffices is for the new search's own samples to show."""

    least_paths: int  # of the single level
    levels: "Levels | None" = None  # unless the steps are given
    coarsest: int = 0
    first_sample: int = USUAL_FIRST_SAMPLE  # at most, if the design is fixed
    # These four are of a search that has run.
    design: Design | None = None
    paths: Mapping[Term, Array] = MappingProxyType({})
    work: float = 0.0  # the steps of all those paths, for one problem
    path_steps: float = math.inf  # the mean steps of a path on the finest level, at most

    def most_steps(self, level: int) -> float:
        """Of a path that no survey has seen. One that takes more is too stiff for these levels."""
        finer = max(level - self.design.finest, 0) if self.design else 0
        return (_LEAST_STEPS + _PATIENCE * self.path_steps) * 2**finer
