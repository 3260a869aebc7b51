"""`sdegen build` and `sdegen cache`."""

import keyword
import shlex
from pathlib import Path
from typing import Any

import click

from sdegen.driver import build_files
from sdegen.toolchain.cache import cache_folder, cached_files, clear_cache
from sdegen.toolchain.compiler import CPUS

cpu_option = click.option(
    "--cpu",
    type=click.Choice(CPUS),
    metavar="CPU",
    help=f"One of {', '.join(CPUS)}.  [default: native; portable for a wheel]",
)


@click.command()
@click.argument("model")
@click.option(
    "-o", "--output", default="generated", metavar="DIR", show_default=True, help="Where to write."
)
@click.option("--name", help="Of the module.  [default: <file stem>_solver]")
@cpu_option
@click.option(
    "--source-only", is_flag=True, help="Write the source and the stub; needs no compiler."
)
@click.option("--wheel", is_flag=True, help="Also write a wheel that depends on NumPy alone.")
@click.option(
    "--force", is_flag=True, help="Compile even if nothing has changed, and replace edited files."
)
def build(model: str, **options: Any) -> None:
    """Build an importable solver from the file MODEL.

    \b
    Examples:
      sdegen build model.py
      sdegen build models.py:heston --name heston_solver -o solvers
      sdegen build model.py --wheel --cpu x86-64-v3
    """
    if options["source_only"] and options["wheel"]:
        raise click.UsageError("--source-only and --wheel exclude each other.")
    built = build_files(model, **options)
    for note in built.notes:
        click.echo(note)
    verb = "Wrote" if options["source_only"] else "Built" if built.changed else "Up to date:"
    click.echo("\n  ".join([f"{verb} {built.name}", *map(str, built.files.values())]))
    source = built.files[".pyx"]
    if options["source_only"]:
        click.echo(f"Compile it with:\n  cythonize -i {shlex.quote(str(source))}")
    elif options["wheel"]:
        click.echo(
            f"Install and import it with:\n  pip install {shlex.quote(str(built.files['.whl']))}"
        )
        click.echo(f"  import {built.name}")
    else:
        click.echo(f"Import it with:\n  {_import_statement(source.parent, built.name)}")


def _import_statement(folder: Path, name: str) -> str:
    here, folder = Path.cwd().resolve(), folder.resolve()
    if folder == here:
        return f"import {name}"
    parts = folder.relative_to(here).parts if folder.is_relative_to(here) else ("",)
    if all(part.isidentifier() and not keyword.iskeyword(part) for part in parts):
        return f"from {'.'.join(parts)} import {name}"
    return f"import sys; sys.path.insert(0, {str(folder)!r}); import {name}"


@click.command()
@click.option("--clear", is_flag=True, help="Remove every cached build.")
def cache(clear: bool) -> None:
    """Show or clear the cache of builds. SDEGEN_CACHE_DIR moves it.

    \b
    Example:
      sdegen cache --clear
    """
    if clear:
        clear_cache()
    files = cached_files()
    builds, size = sum(path.suffix == ".so" for path in files), sum(map(_size, files))
    click.echo(f"{cache_folder()}: {builds} builds, {size / 1e6:.1f} MB")


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
