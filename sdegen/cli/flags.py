"""The keywords of `estimate`, as flags of `sdegen run`."""

from collections.abc import Callable
from typing import Any

import click

from sdegen.cli.values import read_named, read_times, read_tolerance


def _named(*names: str, help: str) -> Any:
    return click.option(*names, multiple=True, callback=read_named, metavar="NAME=X", help=help)


def _tolerance(name: str, help: str) -> Any:
    return click.option(name, multiple=True, callback=read_tolerance, metavar="[NAME=]X", help=help)


def _number(name: str, help: str, metavar: str = "X") -> Any:
    return click.option(name, type=float, metavar=metavar, help=help)


def _choice(name: str, choices: list[str], help: str) -> Any:
    return click.option(name, type=click.Choice(choices), help=f"{help}  [default: {choices[0]}]")


_FLAGS = [
    click.option(
        "--times", callback=read_times, metavar="LIST", help="Such as 0.5,1,20 or 0:80:1."
    ),
    _named("--param", "params", help="A parameter's value. Repeat it for more."),
    _named("--initial", help="A state's initial value. Repeat it for more."),
    _number("--t0", "The start time.  [default: 0]"),
    _tolerance("--atol", "The absolute error allowed in the answer."),
    _tolerance("--rtol", "The relative one. With neither, both are 1e-3."),
    _number("--confidence", "That the error is within them.  [default: 0.99]"),
    _number("--paths", "Exactly this many paths, instead of a tolerance.", "N"),
    _number("--min-paths", "The fewest paths.  [default: 1e4]", "N"),
    _number("--max-paths", "The most paths.  [default: 1e9]", "N"),
    _number("--path-growth", "The most that the sample grows in a round.  [default: 120]"),
    _choice("--scheme", ["taylor2", "euler"], "Weak order 2 or 1."),
    _choice("--noise", ["normal", "three-point"], "The law of each increment."),
    _number("--dt", "A constant step. The bias is then not estimated."),
    _tolerance("--step-atol", "Atol of each step. The bias is then not estimated."),
    _tolerance("--step-rtol", "Rtol of each step. The bias is then not estimated."),
    _tolerance("--step-scale", "The unit in which Atol is given.  [default: 1]"),
    _tolerance("--start-atol", "Atol of the first step."),
    _tolerance("--start-rtol", "Rtol of the first step."),
    _number("--min-step", "The shortest step."),
    _number("--max-step", "The longest step.  [default: horizon / 20]"),
    _number("--step-growth", "The most that a step grows on the last.  [default: 20]"),
    _number("--substeps", "The fewest steps between two output times.", "N"),
    _choice("--norm", ["max", "l1", "l2"], "In which steps are chosen."),
    click.option(
        "--weighted", is_flag=True, help="Weight step errors by the observables' derivatives."
    ),
    _number("--weight-floor", "The least such weight.  [default: 0.25]"),
    _number("--max-steps", "The most steps of one path.  [default: 1e7]", "N"),
    click.option("--seed", type=int, metavar="N", help="Repeats a run.  [default: a fresh one]"),
    click.option("--threads", type=int, metavar="N", help="How many to use.  [default: all cores]"),
]


def estimate_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Adds a flag for each keyword. One that is not given arrives as None."""
    for flag in reversed(_FLAGS):
        command = flag(command)
    return command
