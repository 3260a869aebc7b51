"""The checked keywords of a call."""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any

from ...common.keywords import KEYWORDS
from .model import MODEL


class Options(Mapping[str, Any]):
    """Holds the keywords that were given or settled, and cannot be changed."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = {name: _frozen(value) for name, value in values.items()}

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __contains__(self, name: object) -> bool:
        return name in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __or__(self, changes: Mapping[str, Any]) -> "Options":
        merged = Options(changes)
        merged._values = self._values | merged._values
        return merged

    def get(self, name: str, default: Any = None) -> Any:
        return self._values.get(name, default)

    def value(self, name: str) -> Any:
        """What it holds, or else the keyword's default."""
        return self._values.get(name, KEYWORDS[name].default)

    def by_name(self, keyword: str, names: tuple[str, ...]) -> list[Any]:
        """A value for each name, of a keyword that holds one for all or a dict."""
        given, default = self._values.get(keyword), KEYWORDS[keyword].default
        if isinstance(given, MappingProxyType):
            return [given.get(name, default) for name in names]
        return [default if given is None else given] * len(names)

    def only(self, *names: str) -> "Options":
        """With these keywords alone."""
        return Options({name: self._values[name] for name in names if name in self._values})

    def without(self, *names: str) -> "Options":
        """With the other keywords alone."""
        return Options({name: value for name, value in self._values.items() if name not in names})

    def plain(self) -> dict[str, Any]:
        """As dicts, lists and numbers of the caller's own."""
        return {name: _thawed(value) for name, value in self._values.items()}


def solver_chooses_steps(keywords: Mapping[str, Any]) -> bool:
    """It does, unless the caller gave the steps or the paths, or the model needs no steps."""
    return not MODEL.exact_jumps and not any(
        name in keywords for name in ("paths", "dt", "step_atol", "step_rtol")
    )


def _frozen(value: Any) -> Any:
    if type(value) is dict:
        return MappingProxyType({name: _frozen(entry) for name, entry in value.items()})
    return tuple(map(_frozen, value)) if type(value) is list else value


def _thawed(value: Any) -> Any:
    if type(value) is MappingProxyType:
        return {name: _thawed(entry) for name, entry in value.items()}
    return list(map(_thawed, value)) if type(value) is tuple else value
