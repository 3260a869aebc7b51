"""Draws the samples of a search, for one time."""

import textwrap
from typing import Any

import numpy as np

from ...common.description import Array
from .fields import ResultFields
from .figures import add_legend, add_title, moment, new_figure, short
from .level_view import (
    chosen_entry,
    chosen_names,
    chosen_time,
    for_one_mean,
    label,
    shares_of_work,
    why_no_levels,
)

_MOST_OBSERVABLES = 8
_ROUNDING = 1e-12
_GREY = "0.35"


def draw_levels(result: ResultFields, observable: Any, time: Any) -> Any:
    """Four panels by sample: the mean differences, the variances, the paths and the work."""
    every, k = chosen_names(result, observable), chosen_time(result, time)
    if result.rare:  # each observable may have samples of its own
        result = for_one_mean(result, every[0], k)
        every = [name for name in every if all(name in own["mean"] for own in result.levels)]
    if not result.levels:
        figure = new_figure(7, 1.5)
        figure.text(0.5, 0.5, textwrap.fill(why_no_levels(result), 80), ha="center", va="center")
        return figure
    names = every[:_MOST_OBSERVABLES]
    figure = new_figure(max(10, 1.3 * len(result.levels) + 2), 7.5)
    (means, variances), (paths, work) = figure.subplots(2, 2)
    handles = [
        _draw_observable(means, variances, result, name, k, n) for n, name in enumerate(names)
    ]
    _draw_costs(paths, work, result, k)
    titles = {
        means: "size of the mean difference ± stderr, unless 0",
        variances: "variance of one path, unless 0",
        paths: "paths",
        work: "share of all steps, %",
    }
    ticks = [f"{label(sample)}\n{sample['steps'][k]:,.0f}" for sample in result.levels]
    for axes, title in titles.items():
        shown = [*ticks, "other"] if axes is work else ticks
        axes.set_xticks(range(len(shown)), shown)
        axes.set(xlim=(-0.6, len(shown) - 0.4), xlabel="level, and its steps", axisbelow=True)
        axes.set_title(title, fontsize="medium")
        axes.grid(True, axis="y", alpha=0.3)
    for axes in means, variances:
        _scale_by_logarithm(axes)
    _add_key(figure, means, handles if len(names) > 1 else [], names)
    subject = f" of {short(names[0])}" if len(names) == 1 else ""
    if len(every) > len(names):
        subject = f" of the first {len(names)} of {len(every):,} observables"
    add_title(figure, result.converged, f"Levels{subject} at {moment(result, result.times[k])}")
    return figure


def _draw_observable(
    means: Any, variances: Any, result: ResultFields, name: str, k: int, number: int
) -> Any:
    """Returns its handle for a legend."""
    samples, colour, entry = result.levels, f"C{number}", chosen_entry(result, name, k)
    places = np.arange(len(samples)) + 0.04 * ((number + 1) // 2) * (-1) ** number
    differences = np.array([sample["kind"] == "difference" for sample in samples])
    mean, stderr, variance = np.array(
        [
            [row["mean"][name][entry], row["stderr"][name][entry], row["variance"][name][entry]]
            for row in samples
        ]
    ).T
    # Where steps are exact, levels differ by rounding alone, which would stretch the axes.
    rounding = _ROUNDING * (abs(mean) + np.sqrt(variance)).max()
    size = _above(abs(mean) * differences, rounding)
    variance = _above(variance, rounding**2)
    means.errorbar(places, size, _above(stderr, 0), fmt="none", color=colour, lw=1)
    faces = [colour if sample["in_answer"] else "white" for sample in samples]
    for axes, values in (means, size), (variances, variance):
        (line,) = axes.plot(places[differences], values[differences], color=colour)
        axes.scatter(places, values, facecolors=faces, edgecolors=colour, zorder=3)
    if result.bias[name][entry] > rounding:
        means.axhline(result.bias[name][entry], color=colour, linestyle="--", lw=1)
    return line


def _draw_costs(paths: Any, work: Any, result: ResultFields, k: int) -> None:
    faces = [_GREY if sample["in_answer"] else "white" for sample in result.levels]
    counts, shares = [sample["paths"][k] for sample in result.levels], shares_of_work(result)
    bars = paths.bar(range(len(counts)), counts, 0.6, color=faces, edgecolor=_GREY, log=True)
    paths.bar_label(bars, [f"{count:,}" for count in counts], fontsize="small")
    paths.set_ylim(min(counts) / 4, max(counts) * 2.5)
    percents = [100 * share for share in shares]
    bars = work.bar(range(len(shares)), percents, 0.6, color=[*faces, "white"], edgecolor=_GREY)
    work.bar_label(bars, fmt="%.1f", fontsize="small")
    work.margins(y=0.1)


def _above(sizes: Array, least: float) -> Array:
    """With NaN for the others, which a logarithmic axis has no place for."""
    return np.where((sizes > least) & (sizes < np.inf), sizes, np.nan)


def _scale_by_logarithm(axes: Any) -> None:
    """To fit the points and lines. An error bar that reaches 0 runs off the foot."""
    values = [line.get_ydata() for line in axes.lines]
    values += [np.ma.filled(points.get_offsets()[:, 1], np.nan) for points in axes.collections]
    sizes = np.concatenate(values)
    if (sizes := sizes[sizes > 0]).size:
        axes.set(ylim=(sizes.min() / 3, sizes.max() * 3), yscale="log")
    else:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "none, or all 0", ha="center", transform=axes.transAxes)


def _add_key(figure: Any, means: Any, handles: list[Any], names: list[str]) -> None:
    from matplotlib.lines import Line2D

    key = {
        "in the answer": Line2D([], [], color=_GREY, marker="o", ls=""),
        "not in it": Line2D([], [], color=_GREY, marker="o", ls="", markerfacecolor="white"),
    }
    if any(line.get_linestyle() == "--" for line in means.lines):
        key["bias of the finest level"] = Line2D([], [], color=_GREY, ls="--", lw=1)
    labels = [*key, *names[: len(handles)]]
    add_legend(figure, [*key.values(), *handles], labels, loc="outside lower center", ncols=4)
