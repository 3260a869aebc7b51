"""`sdegen run`."""

import contextlib
import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from sdegen.cli.build import cpu_option
from sdegen.cli.export import check_plot_format, check_target, csv_content, plot_content
from sdegen.cli.flags import estimate_flags
from sdegen.driver import build_files
from sdegen.runtime.result import Result
from sdegen.toolchain.output import write_files

TOLERANCE_NOT_MET = 3
_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("model")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of the table.")
@click.option("--csv", type=_FILE, help="Also write the table to a file.")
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
    if csv:
        check_target(csv, "--csv")
    if plot:
        check_target(plot, "--plot")
        check_plot_format(plot)
    built = build_files(model, cpu=cpu)
    for note in built.notes:
        click.echo(note, err=True)
    solver = built.solver()
    try:
        with _cluster(scheduler, keywords), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The tolerance is not met")  # it is printed below
            result = solver.estimate(**keywords)
    except (TypeError, ValueError) as error:
        raise click.UsageError(str(error)) from None
    except (solver.SolverError, MemoryError) as error:
        raise click.ClickException(str(error) or "Out of memory. Ask for fewer times.") from None
    except KeyboardInterrupt as interrupt:
        if partial := getattr(interrupt, "partial", None):
            _print(partial, as_json)
        raise
    _print(result, as_json)
    for note in result.notes if as_json else result.notes[: not result.converged]:
        click.echo(f"Warning: {note}", err=True)
    if csv:
        _save(csv, csv_content(result))
    if plot:
        _save(plot, plot_content(result, plot))
    if not result.converged:
        raise SystemExit(TOLERANCE_NOT_MET)


def _print(result: Result, as_json: bool) -> None:
    click.echo(json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else result)


def _save(path: Path, content: bytes) -> None:
    if path.exists() and not path.is_file():
        path.write_bytes(content)  # a pipe or a device must not be replaced
    else:
        write_files({path.resolve(): content})


@contextlib.contextmanager
def _cluster(address: str | None, keywords: dict[str, Any]) -> Iterator[None]:
    """While it is open, `keywords` send the paths to the Dask cluster, if one is named."""
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise click.ClickException("--scheduler needs Dask: pip install 'sdegen[dask]'") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise click.ClickException(
            f"Cannot reach a Dask scheduler at {address}: {error}. Check that it is running."
        ) from None
    with client:
        keywords["executor"] = client
        keywords["threads"] = keywords["threads"] or sum(client.nthreads().values()) or None
        if not client.nthreads():
            click.echo("Waiting for the cluster to get a worker.", err=True)
        yield
