"""The `sdegen` command: its subcommands, and how errors become exit statuses."""

import contextlib
import io
import sys
from collections.abc import Iterator
from typing import Any

import click

from sdegen.cli.build import build, cache
from sdegen.cli.run import INTERRUPTED, run
from sdegen.cli.show import show
from sdegen.errors import SdegenError
from sdegen.version import __version__


class _Commands(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _ending_on_ctrl_c():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        for stream in sys.stdout, sys.stderr:
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")  # for a terminal that lacks Δ
        try:
            with _ending_on_ctrl_c():
                return super().invoke(ctx)
        except SdegenError as error:
            raise click.ClickException(str(error)) from None
        except BrokenPipeError:
            raise  # Click ends quietly, as a reader such as `head` expects
        except OSError as error:
            raise click.ClickException(str(error)) from None


@contextlib.contextmanager
def _ending_on_ctrl_c() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, Exception) as error:
        cause: BaseException | None = error  # an import may have raised another error in its place
        while cause is not None and not isinstance(cause, KeyboardInterrupt):
            cause = cause.__context__
        if cause is None:
            raise
        click.echo("Interrupted.", err=True)
        raise click.exceptions.Exit(INTERRUPTED) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="sdegen")
def main() -> None:
    """Compile a stochastic differential equation into a Monte Carlo solver.

    \b
    Examples:
      sdegen run model.py --atol 1e-3     expectations to within 0.001
      sdegen build model.py               a module that needs only NumPy
      sdegen show model.py                the derived terms and step sizes

    Exit status: 0 done, 1 failed, 2 bad usage, 3 tolerance not met, 130 interrupted.
    """


for command in (build, run, show, cache):
    main.add_command(command)
