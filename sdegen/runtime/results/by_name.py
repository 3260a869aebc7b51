"""Dicts by observable, in which a name that spells a number is found by that number too."""

import functools
from collections.abc import Iterable
from typing import Any

from ...common.names import find_name, number_in


class NumberedDict(dict[str, Any]):
    """Its keys are text, as they are in JSON."""

    def __missing__(self, key: Any) -> Any:
        if (name := find_name(key, self.keys())) is None:
            raise KeyError(key)
        return self[name]

    def __contains__(self, key: object) -> bool:
        return find_name(key, self.keys()) is not None

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)  # another process could not import this class


def by_name(names: Iterable[str], values: Iterable[Any]) -> dict[str, Any]:
    """A plain dict, unless some name is a number."""
    found = dict(zip(names, values, strict=True))
    return NumberedDict(found) if any_number(tuple(found)) else found


@functools.lru_cache(maxsize=16)
def any_number(names: tuple[str, ...]) -> bool:
    """Whether a dict with these keys must be a `NumberedDict`."""
    return any(number_in(name.replace("/", "")) is not None for name in names)
