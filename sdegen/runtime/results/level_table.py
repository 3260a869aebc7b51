"""Lays out the samples of a search, for one time."""

from typing import Any

from .entries import entry_name
from .fields import ResultFields
from .level_view import (
    chosen_entry,
    chosen_names,
    chosen_time,
    for_one_mean,
    label,
    rare_event,
    shares_of_work,
    why_no_levels,
)
from .rarity import MEANING_OF_LEVELS, how_split
from .table import aligned, as_html, rounded_to_error, two_digits, was_searched, wrapped

_HEADINGS = ["level", "in answer", "steps", "paths", "mean", "stderr", "variance", "work"]
_NOTICED = 0.0005  # a share of the work that does not round to 0


class Table(str):
    """Text that a prompt shows as it prints, and a notebook as a table."""

    html = ""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)  # another process could not import this class


def level_table(result: ResultFields, observable: Any, time: Any) -> Table:
    """A block for each chosen observable, then what they have in common."""
    from html import escape

    k, blocks, html = chosen_time(result, time), [], ""
    when = "in the long run" if result.stationary else f"at t = {result.times[k]:.10g}"
    for name in chosen_names(result, observable):
        entry = chosen_entry(result, name, k)
        title = f"Levels of {entry_name(result, name, entry[1:])} {when}"
        rows = [_HEADINGS, *_rows(for_one_mean(result, name, k), name, entry)]
        verdict = _verdict(result, name, entry)
        if event := rare_event(result, name, k):
            verdict += "\n" + wrapped(how_split(event))
        blocks.append("\n".join([title, *map(str.rstrip, aligned(rows)), verdict]))
        html += f"<p><b>{escape(title)}</b></p>{as_html(rows, [verdict])}"
    remarks = _remarks(result)
    table = Table("\n\n".join([*blocks, "\n".join(map(wrapped, remarks))]))
    table.html = html + "".join([f"<p>{escape(line)}</p>" for line in remarks])
    return table


def _rows(result: ResultFields, name: str, entry: tuple[int, ...]) -> list[list[str]]:
    k = entry[0]

    def cells(steps: float, paths: int, mean: float, stderr: float) -> list[str]:
        return [f"{steps:,.0f}", f"{paths:,}", rounded_to_error(mean, stderr), two_digits(stderr)]

    *shares, rest = shares_of_work(result)
    rows = [
        [
            label(row),
            "yes" if row["in_answer"] else "no",
            *cells(
                row["steps"][k],
                row["paths"][k],
                row["mean"][name][entry],
                row["stderr"][name][entry],
            ),
            two_digits(row["variance"][name][entry]),
            f"{share:.1%}",
        ]
        for row, share in zip(result.levels, shares, strict=True)
    ]
    if rows and rest >= _NOTICED:
        rows.append(["other", "no", *[""] * 5, f"{rest:.1%}"])
    whole = cells(
        result.steps[k], result.paths[k], result.mean[name][entry], result.stderr[name][entry]
    )
    return [*rows, ["answer", "", *whole, "", ""]]


def _verdict(result: ResultFields, name: str, entry: tuple[int, ...]) -> str:
    error, bias = two_digits(result.error[name][entry]), two_digits(result.bias[name][entry])
    scope = "of sampling alone" if bias == "-" else f"of which {bias} is bias"
    return f"Error at {100 * result.confidence:.10g}% confidence: {error}, {scope}."


def _remarks(result: ResultFields) -> list[str]:
    status = [] if result.converged else ["NOT CONVERGED. The result's first note says why."]
    if not result.levels:
        return [*status, why_no_levels(result)]
    remarks = [
        "The means in the answer add up to it. 1 - 0 is level 1 less level 0 on the same noise, "
        "and the bias is read from the fall of such differences, or from the single levels where "
        "those are sharper. Variance is of one path. Work is the "
        "share of all steps, for all times; other is surveys and paths that were run again."
    ]
    if result.rare:
        plain = any(sample["kind"] not in ("split", "witness") for sample in result.levels)
        return [*status, *remarks * plain, MEANING_OF_LEVELS]
    if any(sample["kind"] == "plain" for sample in result.levels):
        remarks.append("A plain level has independent paths and no skeleton.")
    if not was_searched(result):
        remarks.append(
            "These are an earlier search's levels, run again with no estimate of the bias."
        )
    elif coarsest := min(
        sample["level"] - (sample["kind"] == "difference") for sample in result.levels
    ):
        remarks.append(
            f"A path failed on level {coarsest - 1}, so the search began again above it."
        )
    return [*status, *remarks]
