"""Lets the keywords of `read_sbml` use a file's ids."""

import dataclasses
import inspect
from collections.abc import Collection, Mapping
from typing import Any

import sympy as sp

from sdegen.common.names import suggestion
from sdegen.errors import ModelError
from sdegen.model.events import WrittenEvent
from sdegen.model.sbml.values import Values
from sdegen.model.sde import SDE
from sdegen.model.sharing import nodes_of


def check_keywords(keywords: Collection[str]) -> None:
    """Refuse one that `SDE` does not take."""
    known = [*inspect.signature(SDE).parameters][1:]
    for name in keywords:
        if name not in known:
            raise TypeError(f"read_sbml() has no keyword {name!r}. {suggestion(name, known)}")


class Resolver:
    """Writes out each id that is neither a state nor a parameter, such as that of a rule."""

    def __init__(self, values: Values) -> None:
        contents, symbols = values.contents, values.symbols
        self._values = values
        self._derived = {*contents.variables, *contents.reactions} - {*symbols.defaults}
        self._derived -= {state.name for state in symbols.states.values()}
        self._used: set[str] = set()

    def resolved(self, given: Any) -> Any:
        """A keyword's value, with formulas in place of those ids."""
        if isinstance(given, Mapping):
            return {key: self.resolved(value) for key, value in given.items()}
        if isinstance(given, list | tuple):
            return [*map(self.resolved, given)]
        if isinstance(given, WrittenEvent):
            fields = ("trigger", "assignments", "start")
            changed = {field: self.resolved(getattr(given, field)) for field in fields}
            return dataclasses.replace(given, **changed)
        if not isinstance(given, sp.Basic):
            return given
        nodes = nodes_of([given], lambda node: getattr(node, "operands", node.args))
        named = [node for node in nodes if type(node) is sp.Symbol]
        self._used |= {node.name for node in named}
        rule = {n: self._values.amount(n.name) for n in named if n.name in self._derived}
        return given.subs(rule)

    def check_parameters(self, names: Collection[str]) -> None:
        """A name that neither the file nor another keyword uses would change nothing."""
        contents, defaults = self._values.contents, self._values.symbols.defaults
        for name in names:
            if name in contents.assigned or name in contents.reactions:
                raise ModelError(f"parameters names {name!r}, which has a formula at all times.")
            if name in self._values.symbols.states:
                raise ModelError(f"parameters names {name!r}, which is a state. Use initial.")
            if name not in defaults and name not in self._used:
                raise ModelError(
                    f"parameters names {name!r}, which nothing uses. {suggestion(name, defaults)}"
                )
