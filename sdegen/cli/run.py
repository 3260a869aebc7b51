"""`sdegen run`."""

import contextlib
import functools
import json
import math
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from sdegen.cli.build import cpu_option
from sdegen.cli.cluster import dask_client
from sdegen.cli.export import check_plot_format, check_target, csv_content, plot_content, save
from sdegen.cli.flags import estimate_flags
from sdegen.cli.sweeps import Swept, read_sweeps, with_axes
from sdegen.cli.values import listed_names, with_files_read
from sdegen.common.names import find_name, suggestion
from sdegen.driver import build_files
from sdegen.runtime.results.fields import NOT_MET
from sdegen.runtime.results.point_names import FAILED
from sdegen.runtime.results.sweep_table import text_table

TOLERANCE_NOT_MET = 3
INTERRUPTED = 130
_FILE = click.Path(dir_okay=False, path_type=Path)
_Levels = tuple[str | None, float | None] | None  # the observable and time of their table, if any


@click.command()
@click.argument("model")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of the table.")
@click.option("--csv", type=_FILE, help="Also write CSV to a file, or with - print it instead.")
@click.option("--plot", type=_FILE, help="Also draw the means to a .png, .svg or .pdf file.")
@click.option("--levels", "show_levels", is_flag=True, help="Also print a table of the levels.")
@click.option("--plot-levels", type=_FILE, help="Also draw the levels to such a file.")
@click.option("--levels-of", metavar="NAME", help="The observable for those; by default each.")
@click.option("--levels-at", type=float, metavar="X", help="Their time; by default the latest.")
@click.option(
    "--sweep",
    "swept",
    multiple=True,
    callback=read_sweeps,
    metavar="NAME=LIST",
    help="Solve at each value of a parameter or a start, as in K=80:120:1. Repeat it for a grid.",
)
@estimate_flags
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@click.option("--progress/--no-progress", default=True, help="A bar, shown only on a terminal.")
@cpu_option
def run(
    model: str,
    as_json: bool,
    csv: Path | None,
    plot: Path | None,
    show_levels: bool,
    plot_levels: Path | None,
    levels_of: str | None,
    levels_at: float | None,
    swept: Swept,
    scheduler: str | None,
    cpu: str | None,
    **keywords: Any,
) -> None:
    """Estimate the observables of the file MODEL, building its solver if need be.

    MODEL is Python, or SBML (.xml, .sbml). model.xml:langevin reads that as a Langevin equation.

    \b
    Examples:
      sdegen run model.py --atol 1e-3
      sdegen run model.xml --times 0:50:1 --rtol 0.01
      sdegen run model.py --times 0:80:1 --param a=0.1 --csv means.csv --plot means.png
      sdegen run model.py --sweep K=80:120:1 --atol 0.01 --plot curve.png
      sdegen run model.py --atol 1e-3 --levels --plot-levels levels.png
      sdegen run model.py --paths 1e6 --step-rtol 1e-4 --seed 1 --json
    """
    form = "json" if as_json else "table"
    if str(csv) in ("-", "/dev/stdout"):
        if as_json:
            raise click.UsageError("--json and --csv - both need standard output. Name a file.")
        form, csv = "csv", None
    if csv:
        check_target(csv, "--csv")
    for flag, path in {"--plot": plot, "--plot-levels": plot_levels}.items():
        if path:
            check_target(path, flag)
            check_plot_format(path, flag)
    if plot and plot_levels and plot.resolve() == plot_levels.resolve():
        raise click.UsageError("--plot and --plot-levels name one file. Give each its own.")
    if levels_at is not None and math.isnan(levels_at):
        raise click.BadParameter("give one of the output times.", param_hint="--levels-at")
    # Choosing what to show asks for the table, unless a plot is to show it.
    show_levels |= (levels_of, levels_at) != (None, None) and not plot_levels
    levels = (levels_of, levels_at) if show_levels else None
    if swept and (levels or plot_levels):
        raise click.UsageError("A sweep has no one set of levels. Show those of a single point.")
    if plot and sum(len(values) > 1 for values in swept.values()) > 2:
        raise click.UsageError("--plot draws a sweep of one or two names. Use --csv for more.")
    built = build_files(model, cpu=cpu)
    for note in built.notes:
        click.echo(note, err=True)
    solver = built.solver()
    keywords["observables"] = listed_names(keywords["observables"], solver.OBSERVABLES)
    if levels_of is not None:
        _check_solved_for(levels_of, solver.OBSERVABLES, keywords)
    if keywords["params"]:
        keywords["params"] = with_files_read(keywords["params"], solver.TABLES)
    solve = solver.sweep if swept else solver.estimate
    keywords = with_axes(keywords, swept, solver) if swept else keywords
    try:
        with dask_client(scheduler) as client:
            result = _estimate(solve, keywords | {"executor": client}, form, levels)
    except (TypeError, ValueError) as error:
        raise click.UsageError(str(error)) from None
    except (solver.SolverError, MemoryError) as error:
        raise click.ClickException(str(error) or "Out of memory. Ask for fewer times.") from None
    _print(result, form, levels)
    if csv:
        save(csv, csv_content(result))
    if plot:
        save(plot, plot_content(result.plot, plot))
    if plot_levels:
        draw = functools.partial(result.plot_levels, levels_of, levels_at)
        save(plot_levels, plot_content(draw, plot_levels))
    if not np.all(result.converged):
        raise SystemExit(TOLERANCE_NOT_MET)


def _check_solved_for(name: str, observables: Sequence[str], keywords: dict[str, Any]) -> None:
    """Refuse, before the solve, a name that its result would lack."""
    chosen = keywords["observables"]
    with contextlib.suppress(TypeError, KeyError):  # the solver explains a bad --reuse
        chosen = chosen or [*keywords["reuse"]["options"]["observables"]]
    known = [find_name(given, observables) or str(given) for given in chosen or observables]
    if find_name(name, known) is None:
        raise click.BadParameter(
            f"{name!r} is not solved for. {suggestion(name, known)}", param_hint="--levels-of"
        )


def _estimate(
    solve: Callable[..., Any], keywords: dict[str, Any], form: str, levels: _Levels
) -> Any:
    """Solve. After Ctrl-C, print the estimate so far at once, as leaving a cluster is slow."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", f"{NOT_MET}|{FAILED}")  # it is one of the notes
            return solve(**keywords)
    except KeyboardInterrupt as interrupt:
        if (partial := getattr(interrupt, "partial", None)) is not None:
            _print(partial, form, levels)
            raise SystemExit(INTERRUPTED) from None
        raise


def _print(result: Any, form: str, levels: _Levels) -> None:
    """The result on standard output, and on standard error the notes that would go unseen."""
    if form == "csv":
        click.echo(csv_content(result), nl=False)
    elif form == "json":
        click.echo(json.dumps(result.to_dict(), indent=2, allow_nan=False))
    else:
        click.echo(text_table(result, whole=True) if hasattr(result, "shape") else result)
    if levels:
        click.echo(f"\n{result.level_table(*levels)}", err=form != "table")
    if form != "table" or not sys.stdout.isatty():
        for note in result.notes:
            click.echo(f"Warning: {note.removeprefix('Caution: ')}", err=True)
