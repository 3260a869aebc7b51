"""Checks callers' arguments, and turns them into plain Python values."""

import math
from collections.abc import Collection, Mapping, Sequence, Set
from typing import Any

import numpy as np

from sdegen.runtime.compiled import MODEL
from sdegen.runtime.description import Array
from sdegen.runtime.names import find_name, suggestion

Options = dict[str, Any]
_LARGEST_COUNT = 2**62
_PLAIN_TYPES = frozenset([float, int, bool, str])
_NOT_REAL = (str, bytes, complex, np.complexfloating)


def given_options(function: str, keywords: Mapping[str, Any], known: Collection[str]) -> Options:
    """The keywords that are not None. An unknown one is a TypeError."""
    for name in keywords:
        if name not in known:
            hint = suggestion(name, known)
            if name in MODEL.parameters:
                hint = f"To set the parameter, pass params={{{name!r}: ...}}."
            raise TypeError(f"{function}() has no keyword {name!r}. {hint}")
    return {name: value for name, value in keywords.items() if value is not None}


def _is_array(value: Any) -> bool:
    # A missing attribute costs compiled code an exception, so the usual types skip the lookup.
    return type(value) not in _PLAIN_TYPES and bool(getattr(value, "ndim", False))


def is_infinite(value: Any) -> bool:
    """Whether `value` is the number +∞, which lifts a limit."""
    return isinstance(value, float) and value == math.inf


def real_number(value: Any, name: str, least: float = -math.inf, strict: bool = False) -> float:
    """`value` as a finite float that is at least `least`, or above it if `strict`."""
    try:
        if isinstance(value, _NOT_REAL) or _is_array(value):
            raise TypeError
        number = float(value)
    except TypeError:
        raise TypeError(f"{name} must be a real number, not {value!r}.") from None
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {value}.")
    if number < least or (strict and number == least):
        rule = "positive" if strict else "zero or positive, not negative"
        rule = rule if least == 0 else f"{'above' if strict else 'at least'} {least:g}"
        raise ValueError(f"{name} must be {rule}: got {value}.")
    return number


def whole_number(value: Any, name: str, least: int) -> int:
    """`value` as an int. A float such as 1e6 will do."""
    number = real_number(value, name, least)
    if isinstance(value, (bool, np.bool_)) or not number.is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}.")
    return min(int(value), _LARGEST_COUNT)


def one_of(value: Any, name: str, choices: Sequence[Any]) -> int:
    """The position of `value` among the choices."""
    if _is_array(value) or value not in choices:
        listed = " or ".join(map(repr, choices))
        raise ValueError(f"{name} must be {listed}, not {value!r}.")
    return choices.index(value)


def keyed_by(given: Any, argument: str, kind: str, names: Collection[str]) -> dict[str, Any]:
    """A dict argument under the model's own spelling of each name."""
    if not hasattr(given, "items"):
        raise TypeError(f"{argument} must be a dict by {kind} name, not {given!r}.")
    found = {}
    for key, value in given.items():
        name = find_name(key, names)
        if name is None:
            hint = suggestion(key, names)
            raise ValueError(f"{argument} names {str(key)!r}, but there is no such {kind}. {hint}")
        found[name] = value
    return found


def read_tolerance(options: Options, argument: str, kind: str, names: Sequence[str]) -> list[Any]:
    """One tolerance for each name, or None where none is given. Tidies `options` in place."""
    given = options.get(argument)
    if given is None:
        return [None] * len(names)
    if not hasattr(given, "items"):
        options[argument] = real_number(given, argument, 0)
        return [options[argument]] * len(names)
    options[argument] = {
        name: real_number(value, f"{argument}[{name!r}]", 0)
        for name, value in keyed_by(given, argument, kind, names).items()
    }
    return [options[argument].get(name) for name in names]


def real_array(value: Any, name: str) -> Array:
    """A number or a flat sequence of them, as a new finite array of at least one entry."""
    try:
        listed = list(value) if hasattr(value, "__next__") or isinstance(value, Set) else value
        array = np.array(listed, ndmin=1)
        if array.dtype.kind not in "biufO" or array.ndim > 1:
            raise TypeError
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a real number or a flat list of them: {value!r}") from None
    if array.dtype.kind == "O":
        array = np.array([real_number(entry, name) for entry in array])
    if not array.size:
        raise ValueError(f"{name} is empty. Give at least one value.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds {array[~np.isfinite(array)][0]}.")
    return array.astype(float)
