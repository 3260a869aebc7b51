"""The operations of the model's expressions, by NumPy."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

_STIRLING_FITS = 30  # from here four terms of his series give every digit
_SMALL_POWERS = 3, 4, 5, 6


def _folding(pairwise: Callable[[Any, Any], Any], *first: float) -> Callable[..., Any]:
    return lambda *values: functools.reduce(pairwise, values, *first)


def _power(base: Any, exponent: Any) -> Any:
    """NumPy takes fifty times as long over a negative base as over these products."""
    if np.ndim(base) and type(exponent) is float and exponent in _SMALL_POWERS:
        return functools.reduce(np.multiply, [1.0 * base] * int(exponent))
    return np.power(base, exponent)


def _gamma(value: float) -> float:
    try:
        return math.gamma(value)
    except (ValueError, OverflowError):
        return math.inf


def _log_gamma(value: float) -> float:
    try:
        return math.lgamma(value)
    except (ValueError, OverflowError):
        return math.inf


def _stirling_series(x: float) -> float:
    z = 1 / (x * x)
    return (1 / 12 - z * (1 / 360 - z * (1 / 1260 - z / 1680))) / x


def _beta(a: float, b: float) -> float:
    """As `real_beta` of templates/c/functions.h, which gives the reasons."""
    small, large, total = min(a, b), max(a, b), a + b
    if not math.isfinite(total):
        return math.nan
    if min(total, large) > _STIRLING_FITS:
        rest = small * (1 - math.log(total)) - (large - 0.5) * math.log1p(small / large)
        rest += _stirling_series(large) - _stirling_series(total)
    else:
        rest = _log_gamma(large) - _log_gamma(total)
    flips = sum(math.floor(x) for x in (a, b, total) if x < 0)
    return (-1 if flips % 2 else 1) * float(np.exp(_log_gamma(small) + rest))


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": _folding(np.add),
    "*": _folding(np.multiply),
    "**": _power,
    "dot": lambda *factors: sum(map(np.multiply, factors[::2], factors[1::2])),
    "&": _folding(np.logical_and),
    "|": _folding(np.logical_or),
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "gated": lambda gate, rest: np.where(gate == 0, 0.0, gate * rest),
    "stable": lambda written, formula: formula,
    "polynomial": lambda variable, *numbers: np.polyval(numbers[::-1], variable),
    **dict.fromkeys(
        ["Provided", "ProvidedWhole"], lambda value, need: np.where(need >= 0, value, np.nan)
    ),
    "muted": lambda value, factor: np.where(factor == 0, 0.0, value),
    "norm": lambda *values: functools.reduce(np.maximum, map(np.abs, values)),
    "largest": _folding(np.fmax, 0.0),
    "Max": _folding(np.maximum),
    "Min": _folding(np.minimum),
    "Abs": np.abs,
    "Mod": np.mod,
    "atan2": lambda y, x: np.arctan2(y + 0.0, x + 0.0),  # which takes the sign off a zero
    "beta": np.vectorize(_beta, otypes=[float]),
    "LogGamma": np.vectorize(_log_gamma, otypes=[float]),
    "erf": np.vectorize(math.erf, otypes=[float]),
    "erfc": np.vectorize(math.erfc, otypes=[float]),
    "gamma": np.vectorize(_gamma, otypes=[float]),
}


def function_of(name: str, tables: Sequence[Any]) -> Callable[..., Any]:
    """The function that gives a node's value from those of its operands."""
    if call := table_call(name):
        table, part, numbers = call
        return functools.partial(getattr(tables[table], part), numbers)
    return _OPERATIONS.get(name) or getattr(np, "arc" + name[1:] if name[0] == "a" else name)


def table_call(operation: str) -> tuple[int, str, list[int]] | None:
    """If it reads a table: its number, the method of `TableData`, and that one's first argument."""
    if not operation.startswith("table "):
        return None
    _, table, part, *numbers = operation.split()
    return int(table), part, [*map(int, numbers)]
