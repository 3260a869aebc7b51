"""What `estimate` returns."""

import math
from dataclasses import fields
from typing import Any

from .fields import ResultFields
from .plot import draw_means
from .table import html_table, text_table


class Result(ResultFields):
    """Expectations with their errors. Each dict holds, by observable, an array over `times`."""

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data, with None for NaN and "inf" for an infinite time."""
        data: dict[str, Any] = {"format": 1} | {
            own.name: _plain(getattr(self, own.name)) for own in fields(self)
        }
        for holder in data, data["options"]:
            if "times" in holder:
                holder["times"] = ["inf" if time is None else time for time in holder["times"]]
        return data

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
