"""The checked keywords of a call."""

from collections.abc import Mapping
from typing import Any, NoReturn

from ...common.keywords import KEYWORDS

_SIMPLE, _CHANGEABLE = frozenset([float, int, str, bool]), frozenset([dict, list])


class _Frozen(dict[str, Any]):
    """Reads as fast as a dict, but cannot be changed, and so may be the key of a cache."""

    __slots__ = ()

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("Options cannot be changed.")

    __setitem__ = __delitem__ = clear = pop = popitem = setdefault = update = _refuse
    __ior__ = dict.__or__  # type: ignore[assignment]


class Options(_Frozen):
    """Holds the keywords that were given or settled.

    Each keyword's reader gives one type and no NaN, so equal options mean the same.
    """

    __slots__ = ()

    def __init__(self, values: Mapping[str, Any]) -> None:
        dict.__init__(self, values)
        for name, value in values.items():
            if type(value) in _CHANGEABLE:
                dict.__setitem__(self, name, _frozen(value))

    def __or__(self, changes: Mapping[str, Any]) -> "Options":  # type: ignore[override]
        return _as_options({**self, **Options(changes)})

    __ior__ = __or__  # type: ignore[assignment]

    def value(self, name: str) -> Any:
        """What it holds, or else the keyword's default."""
        return self[name] if name in self else KEYWORDS[name].default

    def by_name(self, keyword: str, names: tuple[str, ...]) -> list[Any]:
        """A value for each name, of a keyword that holds one for all or a dict."""
        given, default = self.get(keyword), KEYWORDS[keyword].default
        if isinstance(given, dict):
            return [given.get(name, default) for name in names]
        return [default if given is None else given] * len(names)

    def only(self, *names: str) -> "Options":
        """With these keywords alone."""
        return _as_options({name: self[name] for name in names if name in self})

    def without(self, *names: str) -> "Options":
        """With the other keywords alone."""
        if self.keys().isdisjoint(names):
            return self
        kept = self.copy()
        for name in names:
            kept.pop(name, None)
        return _as_options(kept)

    def plain(self) -> dict[str, Any]:
        """As dicts, lists and numbers of the caller's own."""
        return _thawed(self)


def solver_chooses_steps(keywords: Mapping[str, Any]) -> bool:
    """It does, unless the caller gave the steps or the paths."""
    return keywords.keys().isdisjoint(("paths", "dt", "step_atol", "step_rtol"))


def _as_options(frozen_values: dict[str, Any]) -> Options:
    options = dict.__new__(Options)
    dict.update(options, frozen_values)
    return options


def _frozen(value: Any) -> Any:
    if type(value) is dict:
        flat = _SIMPLE.issuperset(map(type, value.values()))
        return _Frozen(value if flat else {name: _frozen(own) for name, own in value.items()})
    return tuple(map(_frozen, value)) if type(value) is list else value


def _thawed(value: Any) -> Any:
    if isinstance(value, _Frozen):
        plain = dict(value)
        for name, entry in value.items():
            if type(entry) not in _SIMPLE:
                plain[name] = _thawed(entry)
        return plain
    if hasattr(value, "plain"):  # a table
        return value.plain()
    return list(map(_thawed, value)) if type(value) is tuple else value
