"""What `estimate` returns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from sdegen.runtime.description import Array
from sdegen.runtime.plot import draw_means
from sdegen.runtime.table import html_table, text_table


@dataclass(repr=False, eq=False)
class Result:
    """Expectations with their errors. Each dict holds, by observable, an array over `times`."""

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

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data, with None for NaN."""
        return {"format": 1} | {name: _plain(value) for name, value in vars(self).items()}

    def plot(self) -> Any:
        """Draw each mean with its error band. Returns the Matplotlib figure."""
        return draw_means(self)

    def __repr__(self) -> str:
        return text_table(self)

    def _repr_html_(self) -> str:
        return html_table(self)


def _plain(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
