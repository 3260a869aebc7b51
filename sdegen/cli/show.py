"""`sdegen show`."""

import functools
import shutil

import click

from sdegen.driver import derivation_of


@click.command()
@click.argument("model")
@click.option("--full", is_flag=True, help="Leave nothing out, however large the model.")
@click.option("--latex", is_flag=True, help="Print the full listing as LaTeX.")
def show(model: str, full: bool, latex: bool) -> None:
    """Print the Itô form of MODEL, its bounds and events, its operator terms and its step sizes.

    Lines fit the terminal, or COLUMNS if that is set. A large model is summarised.

    \b
    Examples:
      sdegen show model.py
      sdegen show model.py --full | less
      sdegen show model.py --latex > terms.tex
    """
    from sdegen.listing.compose import listing  # the other commands need not wait for it

    width, bold = shutil.get_terminal_size().columns, functools.partial(click.style, bold=True)
    click.echo(listing(derivation_of(model), full=full, latex=latex, width=width, heading=bold))
