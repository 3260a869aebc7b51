"""Draws a result with Matplotlib, which is imported only here."""

import math
from typing import Any

import numpy as np

from ...common.names import printable
from .fields import ResultFields
from .table import error_meaning

_MOST_PANELS = 12
_MOST_MARKERS = 30


def draw_means(result: ResultFields) -> Any:
    """A figure with one panel for each observable, or one for all if they are many."""
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("Plots need Matplotlib: pip install matplotlib") from None
    panels = len(result.mean) if len(result.mean) <= _MOST_PANELS else 1
    columns = math.ceil(panels / 3)
    rows = math.ceil(panels / columns)
    figure = pyplot.figure(figsize=(2.5 + 4.5 * columns, 1.8 + 2.2 * rows), layout="constrained")
    panes = [figure.add_subplot(rows, columns, k + 1) for k in range(panels)]
    order = result.times.argsort()
    times = result.times[order]
    finite, endless = times[times < math.inf], times[-1] == math.inf
    if endless:  # it is drawn past a gap
        beyond = (
            finite[-1] + ((finite[-1] - finite[0]) / 4 or abs(finite[-1]) or 1)
            if len(finite)
            else 0
        )
        times = np.minimum(times, beyond)
    sparse = len(times) <= _MOST_MARKERS  # then the line between two times is only a guide
    for k, name in enumerate(result.mean):
        axes, mean, error = panes[k % panels], result.mean[name][order], result.error[name][order]
        error = np.where(np.isfinite(error), error, np.nan)  # no band, where there is no bound
        (line,) = axes.plot(times, mean, ":" if sparse else "-")
        axes.fill_between(
            times, mean - error, mean + error, color=line.get_color(), alpha=0.3, lw=0
        )
        if sparse:
            axes.errorbar(
                times, mean, error, fmt="o", markersize=3, capsize=3, color=line.get_color()
            )
        shown = printable(name) if panels == len(result.mean) else "each observable"
        plain = not result.statistics or (panels > 1 and name not in result.statistics)
        axes.set_ylabel(f"mean of {shown}" if plain else shown, parse_math=False)
        axes.set_xlabel("time")
        if endless and k < panels:
            ticks = [
                tick
                for tick in axes.get_xticks()
                if len(finite) and finite[0] <= tick <= finite[-1]
            ]
            axes.set_xticks([*ticks, times[-1]], [*[f"{tick:g}" for tick in ticks], "∞"])
        axes.grid(True, alpha=0.3)
    status = "" if result.converged else "NOT CONVERGED. "
    figure.suptitle(f"{status}Error band: {error_meaning(result)}", fontsize="medium")
    return figure
