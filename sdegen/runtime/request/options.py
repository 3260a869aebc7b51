"""Checks each keyword on its own, and settles the defaults that a repeat must know."""

import math
import operator
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...common.description import STATIONARY
from ...common.keywords import KEYWORDS, Keyword
from ...common.names import suggestion
from ..records.model import Model, cached
from ..records.options import SCALARS, Options, frozen, solver_chooses_steps
from .arguments import (
    one_of,
    plain_numbers,
    read_only,
    real_array,
    real_number,
    time_array,
    whole_number,
)
from .complex_values import by_state, settings_by_part, values_by_part
from .problem import asked_of

# A result records these even where they were not given, as a later default could differ.
_RECORDED = ("t0", "confidence", "norm", "weighted", "scheme", "noise")
_LISTS = (list, tuple, np.ndarray)


def read_options(
    model: Model, function: str, keywords: Mapping[str, Any], accepted: type
) -> Options:
    """The keywords of a call that takes those of the TypedDict `accepted`."""
    known = accepted.__annotations__
    if not keywords.keys() <= known.keys():
        name = next(name for name in keywords if name not in known)
        hint = suggestion(name, known)
        if name in replaceable(model) or name in model.complex_names[1]:
            hint = f"To set the parameter, pass params={{{name!r}: ...}}."
        raise TypeError(f"{function}() has no keyword {name!r}. {hint}")
    given = {}
    for name, value in keywords.items():
        if type(value) in SCALARS and value:  # 0.0 and -0.0 would be one key
            given[name] = _read_scalar(model, name, value)
        elif value is not None:
            given[name] = _read(model, name, value)
    settled = _recorded_defaults(model, accepted).copy()
    if "sampling" in known:
        searching = "atol" in known and solver_chooses_steps(given)
        asked = asked_of(model, given) if searching else model
        searching = searching and (asked.may_leap or not asked.exact_jumps)
        smooth_noise = given.get("noise", "normal") == "normal"
        settled["sampling"] = "sobol" if searching and smooth_noise else "random"
        if searching:  # see estimators/search/choice.py
            del settled["scheme"]
        if searching and asked.may_leap:
            del settled["sampling"]
    if "seed" in known and "seed" not in given:
        settled["seed"] = int.from_bytes(os.urandom(8)) >> 11  # 53 bits survive any JSON reader
    return Options.of_frozen({**given, **settled, **given})  # the caller's come first, and count


def _read(model: Model, name: str, value: Any) -> Any:
    return frozen(_checked(model, value, name, KEYWORDS[name]))


_read_scalar = cached(_read)


def replaceable(model: Model) -> list[str]:
    """The names that `params` takes."""
    return [*model.parameters, *[name for name, _, _ in model.tables]]


@cached
def _recorded_defaults(model: Model, accepted: type) -> dict[str, Any]:
    names = [name for name in _RECORDED if name in accepted.__annotations__]
    return {name: KEYWORDS[name].default for name in names} | {"params": frozen(model.parameters)}


def _checked(model: Model, value: Any, name: str, keyword: Keyword) -> Any:
    match keyword.form:
        case "cap" if isinstance(value, float) and value == math.inf:
            return math.inf
        case "number" | "cap":
            return real_number(value, name, keyword.least, keyword.strict)
        case "counts" if isinstance(value, _LISTS):
            return [whole_number(n, name, int(keyword.least)) for n in real_array(value, name)]
        case "count" | "counts":
            return whole_number(value, name, int(keyword.least))
        case "seed":
            return _seed(value, name)
        case "choice":
            return one_of(value, name, keyword.choices)
        case "by state":
            value = _without_waits(model, value)
            return _tolerance(value, name, "state", model.stepped_states, model.complex_names[0])
        case "by observable":
            return _tolerance(
                value, name, "observable", model.observable_names, model.complex_names[2]
            )
        case "params":
            return _params(model, value)
        case "initial":
            return _initial(model, value, name)
        case "times" if isinstance(value, str) and value == STATIONARY:
            return STATIONARY
        case "times":
            return time_array(model, value, name)
        case "observables":
            return _observables(model, value, name)
    return value  # levels.py, reuse.py and workers.py read the rest


def _seed(value: Any, name: str) -> int:
    try:
        seed = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}.") from None
    if seed < 0:
        raise ValueError(f"{name} must not be negative: got {seed}.")
    return seed


def _without_waits(model: Model, value: Any) -> Any:
    """Release 0.2.0 stepped a state for each jump of some models that are now exact."""
    if not (model.exact_jumps and hasattr(value, "items")):
        return value
    gone = {key for key in value if str(key).startswith("wait for ")} - {*model.states}
    return {key: entry for key, entry in value.items() if key not in gone}


def _tolerance(
    value: Any, name: str, kind: str, names: tuple[str, ...], complex_names: tuple[str, ...]
) -> Any:
    if not hasattr(value, "items"):
        return real_number(value, name, 0)
    return {
        key: real_number(entry, f"{name}[{key!r}]", 0)
        for key, entry in settings_by_part(value, name, kind, names, complex_names).items()
    }


def given_params(model: Model, value: Any) -> dict[str, Any]:
    """The entries of `params`, unchecked, under the names of `replaceable`."""
    kind = "parameter or table" if model.tables else "parameter"
    return values_by_part(value, "params", kind, replaceable(model), model.complex_names[1])


def given_states(model: Model, value: Any, argument: str) -> dict[str, Any]:
    """The same for values of states."""
    return values_by_part(value, argument, "state", model.visible_states, model.complex_names[0])


def _params(model: Model, value: Any) -> dict[str, Any]:
    given = given_params(model, value)
    for key in model.parameters.keys() & given.keys():
        if isinstance(given[key], _LISTS) and getattr(given[key], "ndim", True):
            raise TypeError(
                f"The parameter {key!r} must be a real number, not {given[key]!r:.60}. For many "
                "values, use sweep()."
            )
    params: dict[str, Any] = model.parameters | {
        key: real_number(entry, f"The parameter {key!r}")
        for key, entry in given.items()
        if key in model.parameters
    }
    if model.tables and given.keys() - params:
        from .tables import replaced_tables  # most models have none

        params |= replaced_tables(model, given)
    return params


def _initial(model: Model, value: Any, name: str) -> dict[str, Any]:
    starts: dict[str, Any] = {}
    for key, entry in given_states(model, by_state(model, value), name).items():
        numbers = plain_numbers(entry) or real_array(entry, f"{name}[{key!r}]")
        starts[key] = read_only(np.asarray(numbers)) if len(numbers) > 1 else float(numbers[0])
    return starts


def _observables(model: Model, value: Any, name: str) -> list[str]:
    listed = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    if not listed:
        raise ValueError(f"{name} is empty. Name at least one, or leave it out.")
    names = model.observable_names, model.complex_names[2]
    return [*settings_by_part(dict.fromkeys(listed), name, "observable", *names)]
