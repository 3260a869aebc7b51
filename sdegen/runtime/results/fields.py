"""The data of a result, which its table and its plot read."""

from dataclasses import dataclass
from typing import Any

from ...common.description import Array


@dataclass(repr=False, eq=False)
class ResultFields:
    """Each dict holds, by observable, an array over `times`."""

    times: Array
    mean: dict[str, Array]
    stderr: dict[str, Array]
    bias: dict[str, Array]  # its estimated size; NaN if the caller chose the steps
    error: dict[str, Array]  # the half-width at `confidence`, plus the bias where known
    paths: Array
    steps: Array  # the mean number taken to reach each time
    total_steps: int  # of all paths, those of the search included
    confidence: float
    converged: bool
    notes: list[str]
    seed: int
    options: dict[str, Any]  # keywords of `estimate` that repeat the run
    # Chosen for each observable that was given no tolerance. Older pickles lack it.
    default_atol: dict[str, float] | None = None
