"""Checks each keyword on its own, and settles the defaults that a repeat must know."""

import functools
import math
import operator
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...common.keywords import KEYWORDS, Keyword
from ...common.names import suggestion
from ..records.model import MODEL, STEPPED_STATES, VISIBLE_STATES
from ..records.options import SCALARS, Options, frozen, solver_chooses_steps
from .arguments import (
    keyed_by,
    one_of,
    plain_numbers,
    read_only,
    real_array,
    real_number,
    time_array,
    whole_number,
)

# A result records these even where they were not given, as a later default could differ.
_RECORDED = ("t0", "confidence", "norm", "weighted", "scheme", "noise")
_LISTS = (list, tuple, np.ndarray)
_REPLACEABLE = (*MODEL.parameters, *[name for name, _, _ in MODEL.tables])


def read_options(function: str, keywords: Mapping[str, Any], accepted: type) -> Options:
    """The keywords of a call that takes those of the TypedDict `accepted`."""
    known = accepted.__annotations__
    if not keywords.keys() <= known.keys():
        name = next(name for name in keywords if name not in known)
        hint = suggestion(name, known)
        if name in _REPLACEABLE:
            hint = f"To set the parameter, pass params={{{name!r}: ...}}."
        raise TypeError(f"{function}() has no keyword {name!r}. {hint}")
    given = {}
    for name, value in keywords.items():
        if type(value) in SCALARS and value:  # 0.0 and -0.0 would be one key
            given[name] = _read_scalar(name, value)
        elif value is not None:
            given[name] = _read(name, value)
    settled = _recorded_defaults(accepted).copy()
    if "sampling" in known:
        searching = "atol" in known and solver_chooses_steps(given) and not MODEL.exact_jumps
        smooth_noise = given.get("noise", "normal") == "normal"
        settled["sampling"] = "sobol" if searching and smooth_noise else "random"
        if searching:
            del settled["scheme"]  # see search/stiffness.py
    if "seed" in known and "seed" not in given:
        settled["seed"] = int.from_bytes(os.urandom(8)) >> 11  # 53 bits survive any JSON reader
    return Options.of_frozen({**given, **settled, **given})  # the caller's come first, and count


def _read(name: str, value: Any) -> Any:
    keyword = KEYWORDS[name]
    return frozen(_READERS[keyword.form](value, name, keyword))


_read_scalar = functools.lru_cache(maxsize=128, typed=True)(_read)


@functools.cache
def _recorded_defaults(accepted: type) -> dict[str, Any]:
    names = [name for name in _RECORDED if name in accepted.__annotations__]
    return {name: KEYWORDS[name].default for name in names} | {"params": frozen(MODEL.parameters)}


def _number(value: Any, name: str, keyword: Keyword) -> float:
    return real_number(value, name, keyword.least, keyword.strict)


def _cap(value: Any, name: str, keyword: Keyword) -> float:
    lifted = isinstance(value, float) and value == math.inf
    return math.inf if lifted else _number(value, name, keyword)


def _count(value: Any, name: str, keyword: Keyword) -> int:
    return whole_number(value, name, int(keyword.least))


def _counts(value: Any, name: str, keyword: Keyword) -> int | list[int]:
    if isinstance(value, _LISTS):
        return [_count(count, name, keyword) for count in real_array(value, name)]
    return _count(value, name, keyword)


def _seed(value: Any, name: str, keyword: Keyword) -> int:
    try:
        seed = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}.") from None
    if seed < 0:
        raise ValueError(f"{name} must not be negative: got {seed}.")
    return seed


def _tolerance(value: Any, name: str, kind: str, names: tuple[str, ...]) -> Any:
    if not hasattr(value, "items"):
        return real_number(value, name, 0)
    return {
        key: real_number(entry, f"{name}[{key!r}]", 0)
        for key, entry in keyed_by(value, name, kind, names).items()
    }


def _params(value: Any, name: str, keyword: Keyword) -> dict[str, Any]:
    given = keyed_by(
        value, name, "parameter or table" if MODEL.tables else "parameter", _REPLACEABLE
    )
    params: dict[str, Any] = MODEL.parameters | {
        key: real_number(entry, f"The parameter {key!r}")
        for key, entry in given.items()
        if key in MODEL.parameters
    }
    if MODEL.tables and given.keys() - params:
        from .tables import replaced_tables  # most models have none

        params |= replaced_tables(given)
    return params


def _initial(value: Any, name: str, keyword: Keyword) -> dict[str, Any]:
    if isinstance(value, _LISTS) and len(value) == MODEL.visible:
        value = dict(zip(VISIBLE_STATES, value, strict=True))
    starts: dict[str, Any] = {}
    for key, entry in keyed_by(value, name, "state", VISIBLE_STATES).items():
        own = plain_numbers(entry) or real_array(entry, f"{name}[{key!r}]")
        starts[key] = read_only(np.asarray(own)) if len(own) > 1 else float(own[0])
    return starts


def _observables(value: Any, name: str, keyword: Keyword) -> list[str]:
    listed = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    if not listed:
        raise ValueError(f"{name} is empty. Name at least one, or leave it out.")
    return [*keyed_by(dict.fromkeys(listed), name, "observable", MODEL.observables)]


_READERS: dict[str, Callable[[Any, str, Keyword], Any]] = {
    "number": _number,
    "cap": _cap,
    "count": _count,
    "counts": _counts,
    "seed": _seed,
    "choice": lambda value, name, keyword: one_of(value, name, keyword.choices),
    "by state": lambda value, name, _: _tolerance(value, name, "state", STEPPED_STATES),
    "by observable": lambda value, name, _: _tolerance(
        value, name, "observable", MODEL.observables
    ),
    "params": _params,
    "initial": _initial,
    "times": lambda value, name, _: time_array(value, name),
    "levels": lambda value, name, _: value,  # see levels.py
    "observables": _observables,
    "reuse": lambda value, name, _: value,  # see reuse.py
    "object": lambda value, name, _: value,
}
