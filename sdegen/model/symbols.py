"""The symbols that models are written with, and the compiler's own."""

import re
from typing import Any

import sympy

from sdegen.errors import ModelError


class Increment(sympy.Symbol):
    """`dt` or a Wiener increment. Its class keeps it apart from a user's symbol of that name."""


class Slot(sympy.Symbol):
    """A value that the solver stores, named `field` or `field[index]`."""


def slot(field: str, index: int | None = None) -> Slot:
    """The slot for a field, or for one element of it."""
    return Slot(field if index is None else f"{field}[{index}]", real=True)


t = sympy.Symbol("t", real=True)
dt = Increment("dt", real=True)


def wiener(names: str) -> Any:
    """The increment dW for `wiener("W")`, or a tuple of them for `wiener("W1 W2")`.

    Ranges work as in `sympy.symbols`: `wiener("W0:3")` gives dW0, dW1 and dW2.
    """
    if not isinstance(names, str) or not names.strip():
        raise ModelError(f'wiener() takes names, such as wiener("W1 W2"), not {names!r}.')
    processes = sympy.symbols(names)
    if isinstance(processes, tuple):
        return tuple(_increment_of(process.name) for process in processes)
    return _increment_of(processes.name)


def _increment_of(process: str) -> Increment:
    if process == "t":
        raise ModelError('A Wiener process cannot be called "t": dt is time. Use wiener("W").')
    return Increment("d" + process, real=True)


def natural_order(symbol: sympy.Symbol) -> list[str | int]:
    """A sort key that puts dW2 before dW10."""
    parts = re.split(r"([0-9]+)", symbol.name)
    return [int(part) if position % 2 else part for position, part in enumerate(parts)]
