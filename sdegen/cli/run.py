"""`sdegen run`."""

import json
import sys
import warnings
from pathlib import Path
from typing import Any

import click

from sdegen.cli.build import cpu_option
from sdegen.cli.cluster import dask_client
from sdegen.cli.export import check_plot_format, check_target, csv_content, plot_content, save
from sdegen.cli.flags import estimate_flags
from sdegen.cli.values import listed_names, with_files_read
from sdegen.driver import build_files
from sdegen.runtime.results.result import Result

TOLERANCE_NOT_MET = 3
INTERRUPTED = 130
_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("model")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of the table.")
@click.option("--csv", type=_FILE, help="Also write CSV to a file, or with - print it instead.")
@click.option("--plot", type=_FILE, help="Also draw the means to a .png, .svg or .pdf file.")
@estimate_flags
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@click.option("--progress/--no-progress", default=True, help="A bar, shown only on a terminal.")
@cpu_option
def run(
    model: str,
    as_json: bool,
    csv: Path | None,
    plot: Path | None,
    scheduler: str | None,
    cpu: str | None,
    **keywords: Any,
) -> None:
    """Estimate the observables of the file MODEL, building its solver if need be.

    \b
    Examples:
      sdegen run model.py --atol 1e-3
      sdegen run model.py --times 0:80:1 --param a=0.1 --csv means.csv --plot means.png
      sdegen run model.py --paths 1e6 --step-rtol 1e-4 --seed 1 --json
    """
    form = "json" if as_json else "table"
    if str(csv) in ("-", "/dev/stdout"):
        if as_json:
            raise click.UsageError("--json and --csv - both need standard output. Name a file.")
        form, csv = "csv", None
    if csv:
        check_target(csv, "--csv")
    if plot:
        check_target(plot, "--plot")
        check_plot_format(plot)
    built = build_files(model, cpu=cpu)
    for note in built.notes:
        click.echo(note, err=True)
    solver = built.solver()
    keywords["observables"] = listed_names(keywords["observables"], solver.OBSERVABLES)
    if keywords["params"]:
        keywords["params"] = with_files_read(keywords["params"], solver.TABLES)
    try:
        with dask_client(scheduler) as client:
            result = _estimate(solver, keywords | {"executor": client}, form)
    except (TypeError, ValueError) as error:
        raise click.UsageError(str(error)) from None
    except (solver.SolverError, MemoryError) as error:
        raise click.ClickException(str(error) or "Out of memory. Ask for fewer times.") from None
    _print(result, form)
    if csv:
        save(csv, csv_content(result))
    if plot:
        save(plot, plot_content(result, plot))
    if not result.converged:
        raise SystemExit(TOLERANCE_NOT_MET)


def _estimate(solver: Any, keywords: dict[str, Any], form: str) -> Any:
    """After Ctrl-C, prints the estimate so far at once: a cluster takes a while to leave."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The tolerance is not met")  # it is one of the notes
            return solver.estimate(**keywords)
    except KeyboardInterrupt as interrupt:
        if partial := getattr(interrupt, "partial", None):
            _print(partial, form)
            raise SystemExit(INTERRUPTED) from None
        raise


def _print(result: Result, form: str) -> None:
    """The result on standard output, and on standard error the notes that would go unseen."""
    if form == "csv":
        click.echo(csv_content(result), nl=False)
    elif form == "json":
        click.echo(json.dumps(result.to_dict(), indent=2, allow_nan=False))
    else:
        click.echo(result)
    if form != "table" or not sys.stdout.isatty():
        for note in result.notes:
            click.echo(f"Warning: {note.removeprefix('Caution: ')}", err=True)
