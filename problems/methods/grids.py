"""Grids that are fine where a problem has thin features."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

_CELLS_IN_A_WIDTH = 4


@dataclass
class Span:
    """An interval of a state or of time, with what a grid on it must resolve."""

    lower: float
    upper: float
    cells: int = 100  # away from features, at resolution 1
    pins: list[float] = field(default_factory=list)  # points that must be nodes
    features: list[tuple[float, float]] = field(default_factory=list)  # centres and widths

    def nodes(self, resolution: int) -> np.ndarray:
        """Each cell of resolution 1 is cut into `resolution` parts."""
        inner = (pin for pin in self.pins if self.lower < pin < self.upper)
        pins = sorted(set(map(float, (self.lower, *inner, self.upper))))
        longest = (pins[-1] - pins[0]) / self.cells
        features = np.array(self.features, float).reshape(-1, 2).tolist()
        pieces = []
        for start, end in itertools.pairwise(pins):
            marks = [start]
            while marks[-1] < end:
                near = (math.hypot(marks[-1] - centre, width) for centre, width in features)
                marks.append(
                    marks[-1] + min(longest, min(near, default=np.inf) / _CELLS_IN_A_WIDTH)
                )
            cells = np.interp(end, marks, range(len(marks)))
            places = np.linspace(0, cells, math.ceil(cells) * resolution, endpoint=False)
            pieces.append(np.interp(places, range(len(marks)), marks))
        return np.concatenate([*pieces, pins[-1:]])
