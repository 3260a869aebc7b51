"""The data of a result, which its table and its plot read."""

from dataclasses import dataclass
from typing import Any

from ...common.description import Array
from .by_name import any_number, by_name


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
    # Chosen for each observable that was given no tolerance. Older pickles lack these three.
    default_atol: dict[str, float] | None = None
    statistics: list[str] | None = None  # the observables that are no plain means
    fingerprint: str | None = None  # of the model, by which `reuse` knows it

    def __post_init__(self) -> None:
        if not any_number(tuple(self.mean)):
            return
        for name in "mean", "stderr", "bias", "error", "default_atol":
            if (own := getattr(self, name)) is not None:
                setattr(self, name, by_name(own, own.values()))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()
