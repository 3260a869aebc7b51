"""Writes a result as CSV or as a plot."""

import csv
import importlib.util
import io
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from sdegen.runtime.results.result import Result
from sdegen.toolchain.output import write_files

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_PLOT_SUFFIXES = (".png", ".svg", ".pdf", ".eps", ".jpg", ".jpeg", ".tif", ".tiff", ".webp")


def check_target(path: Path, flag: str) -> None:
    """Refuse, before the solve, a file that cannot or must not be written."""
    if path.suffix.lower() in (".py", ".pyx", ".pyi", ".so"):
        raise click.BadParameter(f"{path} names a program file. Choose another.", param_hint=flag)
    if not (path.parent.is_dir() and os.access(path if path.exists() else path.parent, os.W_OK)):
        raise click.BadParameter(
            f"cannot write {path}. Create its folder, or choose another.", param_hint=flag
        )


def check_plot_format(path: Path, flag: str) -> None:
    """Refuse, before the solve, a plot that could not be drawn."""
    if path.suffix.lower() not in _PLOT_SUFFIXES:
        raise click.BadParameter(f"end {path} in .png, .svg or .pdf.", param_hint=flag)
    if importlib.util.find_spec("matplotlib") is None:
        raise click.ClickException(f"{flag} needs Matplotlib: pip install matplotlib")


def csv_content(result: Result) -> bytes:
    """One row for each observable and time, with every digit. An unknown number is left empty."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(
        ["observable", "time", "mean", "error", "stderr", "bias", "paths", "steps", "converged"]
    )
    for name in result.mean:
        label = "'" + name if name.lstrip(" ").startswith(_FORMULA_STARTS) else name
        for k, time in enumerate(result.times):
            parts = [
                part[name][k] for part in (result.mean, result.error, result.stderr, result.bias)
            ]
            numbers = ["" if math.isnan(number) else float(number) for number in (time, *parts)]
            writer.writerow(
                [label, *numbers, result.paths[k], float(result.steps[k]), result.converged]
            )
    # Without a byte-order mark Excel misreads Greek letters.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def plot_content(draw: Callable[[], Any], path: Path) -> bytes:
    """The figure that `draw` gives, in the format that the suffix of `path` names."""
    import matplotlib

    matplotlib.use("agg")
    image = io.BytesIO()
    draw().savefig(image, format=path.suffix[1:].lower(), dpi=120)
    return image.getvalue()


def save(path: Path, content: bytes) -> None:
    """Write a file whole or not at all."""
    if path.exists() and not path.is_file():
        path.write_bytes(content)  # a pipe or a device must not be replaced
    else:
        write_files({path.resolve(): content})
