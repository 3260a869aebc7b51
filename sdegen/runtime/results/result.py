"""What `estimate` returns."""

import math
from dataclasses import fields
from typing import Any

from .fields import ResultFields, SweepFields
from .table import html_table, text_table


class Result(ResultFields):
    """Expectations with their errors. Each dict holds, by observable, an array over `times`.

    An observable with an axis has that after the times. It prints as a table, and pickles.

    >>> result: solver.Result = solver.estimate([0.5, 1], atol=0.01, seed=1)
    >>> name = solver.OBSERVABLES[0]
    >>> lowest = result.mean[name] - result.error[name]
    >>> print(result)
    observable  time ...
    """

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data, with None for NaN and "inf" for an infinite time.

        >>> import json
        >>> text = json.dumps(solver.estimate(1, atol=0.01).to_dict())
        >>> again = solver.estimate(reuse=json.loads(text))
        """
        data: dict[str, Any] = {"format": 1} | {
            field.name: plain(getattr(self, field.name)) for field in fields(self)
        }
        for holder in data, data["options"]:
            if isinstance(holder.get("times"), list):
                holder["times"] = ["inf" if time is None else time for time in holder["times"]]
        for event in data["rare"]:
            event["time"] = "inf" if event["time"] is None else event["time"]
        return data | plain_axes(self)

    def to_frame(self) -> Any:
        """A pandas frame, with a row for each observable, time and entry. It needs pandas.

        >>> frame = solver.estimate([0.5, 1], atol=0.01).to_frame()
        >>> list(frame.columns[:4])
        ['observable', 'time', 'mean', 'error']
        """
        from .rows import as_frame, result_rows

        return as_frame(*result_rows(self))

    def plot(self) -> Any:
        """Draw each mean with its error. Returns the Matplotlib figure.

        >>> solver.estimate([0.5, 1], atol=0.01).plot().savefig("means.png")
        """
        from .plot import draw_means

        return draw_means(self)

    def level_table(self, observable: Any = None, time: float | None = None) -> str:
        """Each sample of the search: its steps, paths, mean, variance and share of the work.

        It is for one observable or else each, at the output time nearest `time` or else the latest.

        >>> result = solver.estimate([0.5, 1], atol=0.01, seed=1)
        >>> print(result.level_table(solver.OBSERVABLES[0], time=0.5))
        Levels of ... at t = 0.5
        ...
        """
        from .level_table import level_table

        return level_table(self, observable, time)

    def plot_levels(self, observable: Any = None, time: float | None = None) -> Any:
        """Draw what `level_table` lists. Returns the Matplotlib figure.

        >>> solver.estimate(1, atol=0.01).plot_levels().savefig("levels.png")
        """
        from .level_plot import draw_levels

        return draw_levels(self, observable, time)

    def __repr__(self) -> str:
        return text_table(self)

    def _repr_html_(self) -> str:
        return html_table(self)


def plain_axes(result: ResultFields | SweepFields) -> dict[str, Any]:
    """Its `axes` and `curves`, in which the outer bins may reach to "inf" and "-inf"."""

    def spelt(numbers: Any) -> list[float | str]:
        return [float(each) if math.isfinite(each) else f"{each:g}" for each in numbers]

    return {
        "axes": {name: [*map(spelt, axes)] for name, axes in result.axes.items()},
        "curves": {
            name: {**own, "edges": spelt(own["edges"])} for name, own in result.curves.items()
        },
    }


def plain(value: Any) -> Any:
    """As strict JSON data."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
