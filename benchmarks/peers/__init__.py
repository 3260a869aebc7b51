"""Other libraries' solutions of the benchmark problems, in float64 on one core.

Each module imports its own library, so that one missing peer does not hide the others.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

# The work-precision problem: dX = (GROWTH X - X^3) dt + NOISE X dW, observing log(1 + X^2).
GROWTH = 1.9
NOISE = 2.0
START = 5.0
HORIZON = 1.0
TRUE_VALUE = 0.435207

Simulate = Callable[[int, int], np.ndarray]


@dataclass(frozen=True)
class Method:
    """One curve of the work-precision plot.

    Attributes:
        name: The label of the curve.
        settings: Step counts or tolerances, coarse to fine.
        prepare: Compiles and warms up one setting. Returns `simulate(paths, seed)`, which gives
            the observable on each of at least `paths` paths.
        expectation: The mean that `simulate` converges to at one setting, found without
            sampling. None if the bias can only be sampled.
    """

    name: str
    settings: tuple[float, ...]
    prepare: Callable[[float], Simulate]
    expectation: Callable[[float], float] | None = None
