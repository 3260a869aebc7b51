"""Decides which ids are states and which are parameters."""

import math
from collections.abc import Mapping
from typing import Any

import sympy as sp

from sdegen.model.sbml.contents import Contents
from sdegen.model.sbml.refusals import Element, refuse
from sdegen.model.symbols import slot, t


def symbol(name: str) -> sp.Symbol:
    """The same symbol that the model's `Scope` will make."""
    return sp.Symbol(name, real=True)


class Symbols:
    """The states and the parameters, by id. Every other id stands for a formula of them."""

    def __init__(self, contents: Contents, given: Mapping[str, Any]) -> None:
        self._given = given
        # A rate rule on a concentration says nothing of how fast its compartment grows.
        self.concentrations = {
            name
            for name in contents.integrated
            if (compartment := contents.compartment_of(name)) and contents.is_set(compartment)
        }
        self.states = {
            name: symbol(f"[{name}]" if name in self.concentrations else name)
            for name in contents.variables
            if name not in contents.assigned and (name in contents.species or contents.is_set(name))
        }
        self.defaults: dict[str, Any] = {}
        self.parameters: dict[str, sp.Symbol] = {}
        for name, element in contents.variables.items():
            if name not in contents.species and not contents.is_set(name):
                is_formula = name in contents.initialised or name in contents.references
                if self._declare(name, None if is_formula else _written(element)):
                    self.parameters[name] = symbol(name)
        self.local = {name: self._local(element) for name, element in contents.reactions.items()}
        self.time = slot("time") if "t" in {*self.states, *self.defaults, *given} else t

    def _declare(self, name: str, written: float | None) -> bool:
        """Whether it has a value, and so is a parameter."""
        if name in self._given or (written is not None and math.isfinite(written)):
            self.defaults[name] = self._given.get(name, written)
        return name in self.defaults

    def _local(self, reaction: Element) -> dict[str, sp.Symbol]:
        """No id holds a dot, so the name reaction.parameter is always free."""
        found = {}
        law = reaction.getKineticLaw()
        for parameter in map(law.getParameter, range(law.getNumParameters())):
            name = f"{reaction.getId()}.{parameter.getId()}"
            if parameter.getId() in found:
                refuse(parameter, "is listed twice in one <kineticLaw>.")
            if not self._declare(name, _written(parameter)):
                refuse(parameter, f"has no finite value. Give it one, as the parameter {name!r}.")
            found[parameter.getId()] = symbol(name)
        return found


def _written(element: Element) -> float | None:
    if element.getElementName() == "compartment":
        return element.getSize() if element.isSetSize() else None
    return element.getValue() if element.isSetValue() else None
