"""The checked keywords of a call."""

from collections.abc import Mapping
from typing import Any, NoReturn

from ...common.description import Description
from ...common.keywords import KEYWORDS

SCALARS = frozenset([float, int, str, bool])
# These tolerances leave only the limits that the formulas and the monitors set.
WITHOUT_RULE = {"step_atol": 1e30, "step_rtol": 1e30}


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
        dict.__init__(self, {name: frozen(value) for name, value in values.items()})

    @staticmethod
    def of_frozen(values: Mapping[str, Any]) -> "Options":
        """From values that are `frozen` already."""
        options = dict.__new__(Options)
        dict.update(options, values)
        return options

    @staticmethod
    def of_values(names: tuple[str, ...], values: tuple[Any, ...]) -> "Options":
        """From `map(options.get, names)`, which is the quickest key for a cache."""
        pairs = zip(names, values, strict=True)
        return Options.of_frozen({name: value for name, value in pairs if value is not None})

    def __or__(self, changes: Mapping[str, Any]) -> "Options":  # type: ignore[override]
        return Options.of_frozen({**self, **Options(changes)})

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
        return Options.of_frozen({name: self[name] for name in names if name in self})

    def without(self, *names: str) -> "Options":
        """With the other keywords alone."""
        if self.keys().isdisjoint(names):
            return self
        kept = self.copy()
        for name in names:
            kept.pop(name, None)
        return Options.of_frozen(kept)

    def plain(self) -> dict[str, Any]:
        """As dicts, lists and numbers of the caller's own."""
        return _thawed(self)


def solver_chooses_steps(keywords: Mapping[str, Any]) -> bool:
    """It does, unless the caller gave the steps or the paths."""
    return keywords.keys().isdisjoint(("paths", "dt", "step_atol", "step_rtol"))


def jumps_exactly(model: Description, keywords: Mapping[str, Any]) -> bool:
    """Whether paths go from jump to jump, with no steps to choose and no bias."""
    return model.exact_jumps and keywords.get("scheme") != "leap"


def is_exact(model: Description, keywords: Mapping[str, Any]) -> bool:
    """Whether they do, or take exact steps."""
    return keywords["scheme"] == "exact" or jumps_exactly(model, keywords)


def is_stationary(keywords: Mapping[str, Any]) -> bool:
    """Whether the call asks for the long run, which is the one time that is no number."""
    return isinstance(keywords.get("times"), str)


def has_callers_dt(keywords: Mapping[str, Any]) -> bool:
    """A search's levels may have a `dt` too. Those are planned as the search itself was."""
    of_a_level = "substeps" in keywords and keywords.get("scheme") in ("splitting", "exponential")
    return "dt" in keywords and not of_a_level


def has_no_rule(keywords: Mapping[str, Any]) -> bool:
    """Whether `max_step` is the usual step, as on some of a search's levels."""
    return bool(keywords.get("step_rtol") == WITHOUT_RULE["step_rtol"])


def frozen(value: Any) -> Any:
    """With its dicts and lists, at any depth, in a form that cannot be changed."""
    if type(value) is dict:
        flat = SCALARS.issuperset(map(type, value.values()))
        return _Frozen(value if flat else {name: frozen(entry) for name, entry in value.items()})
    return tuple(map(frozen, value)) if type(value) is list else value


def _thawed(value: Any) -> Any:
    if isinstance(value, _Frozen):
        plain = dict(value)
        for name, entry in value.items():
            if type(entry) not in SCALARS:
                plain[name] = _thawed(entry)
        return plain
    if hasattr(value, "plain"):  # a table
        return value.plain()
    return list(map(_thawed, value)) if type(value) is tuple else value
