"""Lays a result out as a table, with no more digits than are significant."""

import math

import numpy as np

from ...common.description import STATIONARY
from ...common.keywords import DEFAULT_TOLERANCE
from ...common.names import printable
from ...common.schemes import SCHEMES
from .entries import entries, entry_label
from .fields import ResultFields, SweepFields
from .rarity import which_were_split

_HEADINGS = ["observable", "time", "mean", "± error", "stderr", "bias", "paths", "steps"]
_MOST_LISTED = 6


def rounded_to_error(mean: float, error: float) -> str:
    """`mean` down to the second digit of `error`."""
    if not 0 < error < math.inf or not math.isfinite(mean):
        return f"{mean:.12g}"
    last = math.floor(math.log10(error)) - 1
    mean = round(mean, -last) + 0.0  # the sum turns -0.0 into 0.0
    first = math.floor(math.log10(abs(mean))) if mean else last
    if first - last > 14:
        return f"{mean:.15g}"
    if last <= 0 and (last >= -9 or first >= -3):
        return f"{mean:.{-last}f}"
    return f"{mean:.{first - last}e}" if mean else "0"


def text_table(result: ResultFields) -> str:
    """The table for a terminal."""
    lines = aligned(_rows(result))
    return "\n".join([*lines, "", *map(wrapped, _remarks(result))])


def html_table(result: ResultFields) -> str:
    """The table for a notebook."""
    return as_html(_rows(result), _remarks(result))


def aligned(rows: list[list[str]]) -> list[str]:
    """The first column to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]


def wrapped(remark: str) -> str:
    """For a terminal."""
    import textwrap

    return textwrap.fill(remark, 96)


def as_html(rows: list[list[str]], remarks: list[str]) -> str:
    """A table whose first row holds the headings, and paragraphs below it."""
    from html import escape

    def row(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join([f"<{tag}>{escape(cell)}</{tag}>" for cell in cells]) + "</tr>"

    body = "".join([row("td", cells) for cells in rows[1:]])
    below = "".join([f"<p>{escape(line)}</p>" for line in remarks])
    return f"<table><thead>{row('th', rows[0])}</thead><tbody>{body}</tbody></table>{below}"


def was_searched(result: ResultFields | SweepFields) -> bool:
    """Whether it has a bias, which a repeat and given steps lack."""
    return not all(np.isnan(bias).all() for bias in result.bias.values())


def error_meaning(result: ResultFields | SweepFields) -> str:
    """What the error bars cover."""
    scope = (
        "bias included"
        if was_searched(result)
        else "sampling only; the steps' bias is not estimated"
    )
    return f"{100 * result.confidence:.10g}% confidence, {scope}"


def time_label(result: ResultFields | SweepFields, k: int) -> str:
    """For a cell."""
    return STATIONARY if result.stationary else f"{result.times[k]:.10g}"


def _rows(result: ResultFields) -> list[list[str]]:
    """With the headings."""
    has_axes, rows = bool(result.curves), []
    for name, k, place in entries(result):
        parts = result.mean, result.error, result.stderr, result.bias
        mean, error, *rest = [part[name].item(k, *place) for part in parts]
        rows.append(
            [
                *[printable(name), time_label(result, k)],
                *[entry_label(result, name, place)] * has_axes,
                *[rounded_to_error(mean, error), *map(two_digits, (error, *rest))],
                *[f"{result.paths[k]:,}", f"{result.steps[k]:,.0f}"],
            ]
        )
    return [[*_HEADINGS[:2], *["at"] * has_axes, *_HEADINGS[2:]], *rows]


def two_digits(size: float) -> str:
    """Or a dash, if it is unknown."""
    if math.isnan(size) or size == 0:
        return "0" if size == 0 else "-"
    return f"{size:#.2g}".rstrip(".")


def _remarks(result: ResultFields) -> list[str]:
    status = "" if result.converged else "NOT CONVERGED. "
    summary = f"{status}Errors at {error_meaning(result)}. Seed {result.seed}."
    scheme = SCHEMES[result.options.get("scheme", "taylor2")]
    remarks = [f"{summary} {scheme.remark}".rstrip(), *_default_tolerance(result)]
    if main := result.options.get("averaging", {}).get("main"):
        remarks.append(
            f"Each path is averaged over a time of {main['spacing'] * main['intervals']:.3g}, "
            f"after a burn-in of {main['start'] - result.options['t0']:.3g}."
        )
    return [*remarks, *which_were_split(result), *result.notes]


def _default_tolerance(result: ResultFields) -> list[str]:
    chosen = {name: f"{atol:.2g}" for name, atol in (result.default_atol or {}).items()}
    if not chosen:
        return []
    parts = [f"{atol} for {printable(name)}" for name, atol in chosen.items()]
    if len(chosen) == len(result.mean) and len(set(chosen.values())) == 1:
        parts = [*chosen.values()][:1]
    elif len(parts) > _MOST_LISTED:
        parts[_MOST_LISTED:] = ["... (see default_atol)"]
    return [f"Default tolerance: rtol {DEFAULT_TOLERANCE:g}, and atol {', '.join(parts)}."]
