"""The `sdegen` command: its subcommands, and how errors become exit statuses."""

import io
import sys
from typing import Any

import click

from sdegen.cli.build import build, cache, show
from sdegen.cli.run import INTERRUPTED, run
from sdegen.errors import SdegenError
from sdegen.version import __version__


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        for stream in sys.stdout, sys.stderr:
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")  # for a terminal that lacks Δ
        try:
            return super().invoke(ctx)
        except SdegenError as error:
            raise click.ClickException(str(error)) from None
        except BrokenPipeError:
            raise  # Click ends quietly, as a reader such as `head` expects
        except OSError as error:
            raise click.ClickException(str(error)) from None
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)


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
