"""What each id of a file stands for: along a path, and at its start."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from sdegen.errors import ModelError
from sdegen.model.expressions import check_compilable
from sdegen.model.sbml.contents import Contents, Part
from sdegen.model.sbml.formulas import has_math, number
from sdegen.model.sbml.mathml import Translator
from sdegen.model.sbml.operators import as_value
from sdegen.model.sbml.refusals import Element, Refusal, label, refuse
from sdegen.model.sbml.symbols import Symbols


class Values:
    """The ids along a path, as formulas of the states, the parameters and the time."""

    def __init__(self, contents: Contents, symbols: Symbols, translator: Translator) -> None:
        self.contents, self.symbols, self._translator = contents, symbols, translator
        self.time: sp.Expr = symbols.time
        self._known: dict[tuple[str, str], sp.Expr | None] = {}  # None while it is worked out
        self.start: Values = self

    def math(self, element: Element, local: Mapping[str, sp.Basic] = {}) -> sp.Basic:
        """The element's formula, as a value or a condition."""
        expression = self._translator.expression(element, self, local)
        try:
            check_compilable(expression, label(element))
        except ModelError as error:
            raise Refusal(element.getLine(), str(error)) from None
        return expression

    def value(self, name: str, user: Element) -> sp.Expr:
        """What a formula reads under this id. For a species that may be its concentration."""
        if name in self.contents.reactions:
            return self._once("value", self.contents.reactions[name], self._law)
        return self._once("value", self.contents.variable(name, user), self._value)

    def rate_of(self, name: str, user: Element) -> sp.Expr:
        """The derivative of that value, in which each reaction counts at its mean rate."""
        element = self.contents.variable(name, user)
        if name in self.contents.assigned:
            refuse(user, f"needs rateOf {name!r}, which SBML forbids for an assignment rule's id.")
        return self._once("rate", element, self._rate)

    def scale(self, name: str) -> sp.Expr:
        """A species' amount for each unit of its value. It is 1 for any other id."""
        compartment = self.contents.compartment_of(name)
        return self.value(compartment, self.contents.species[name]) if compartment else sp.S.One

    def state_scale(self, name: str) -> sp.Expr:
        """The same for its state, which is nearly always the amount."""
        return sp.S.One if name in self.symbols.concentrations else self.scale(name)

    def amount(self, name: str) -> sp.Expr:
        """The amount of a species, or the value of any other id."""
        if name in self.symbols.states and name not in self.symbols.concentrations:
            return self.symbols.states[name]
        return self.value(name, self.contents.model) * self.scale(name)

    def stoichiometry(self, reference: Element) -> sp.Expr:
        """That of a reactant or a product."""
        name = reference.getId()
        return self.value(name, reference) if name else self._written_stoichiometry(reference)

    def change(self, part: Part) -> sp.Expr:
        """What one firing adds to the amount of this reactant or product."""
        species = self.contents.species[part.reference.getSpecies()]
        owner = species if species.isSetConversionFactor() else self.contents.model
        name = owner.getConversionFactor()
        factor = self.value(name, owner) if name else sp.S.One
        return part.sign * self.stoichiometry(part.reference) * factor

    def _once(self, what: str, element: Element, work: Callable[[Element], sp.Expr]) -> sp.Expr:
        key = what, element.getId()
        if key not in self._known:
            self._known[key] = None
            self._known[key] = work(element)
        if (known := self._known[key]) is None:
            refuse(element, f"has a {what} that depends on itself.")
        return known

    def _value(self, element: Element) -> sp.Expr:
        name, symbols = element.getId(), self.symbols
        if name in self.contents.assigned:
            return as_value(self.math(self.contents.assigned[name]))
        if name in symbols.states:
            return symbols.states[name] / self.state_scale(name)
        if name in self.contents.references and element.isSetStoichiometryMath():
            return self._written_stoichiometry(element)
        return self.start.value(name, element)

    def _rate(self, element: Element) -> sp.Expr:
        name, contents = element.getId(), self.contents
        if name in contents.integrated:
            return as_value(self.math(contents.integrated[name]))
        parts = contents.reacting.get(name, [])
        flow = sp.Add(*(self.change(p) * self.value(p.reaction.getId(), element) for p in parts))
        if compartment := contents.compartment_of(name):
            flow -= self.value(name, element) * self.rate_of(compartment, element)
        return flow / self.scale(name)

    def _law(self, reaction: Element) -> sp.Expr:
        law = reaction.getKineticLaw()
        return as_value(self.math(law, self.symbols.local[reaction.getId()]))

    def _written_stoichiometry(self, reference: Element) -> sp.Expr:
        if has_math(reference.getStoichiometryMath()):
            return as_value(self.math(reference.getStoichiometryMath()))
        # libsbml turns a <stoichiometryMath> that is a fraction into these two attributes.
        numerator = _attribute(reference, "stoichiometry", reference.getStoichiometry())
        return numerator / reference.getDenominator()


class Starts(Values):
    """The ids at time 0, as formulas of the parameters alone."""

    def __init__(self, along: Values, given: Mapping[str, Any]) -> None:
        super().__init__(along.contents, along.symbols, along._translator)
        self.time, self._given, along.start = sp.S.Zero, given, self

    def amount(self, name: str) -> sp.Expr:
        """A start that is written as an amount needs no size of its compartment."""
        symbols, species = self.symbols, self.contents.species.get(name)
        if name in symbols.states and (state := symbols.states[name].name) in self._given:
            return self._given[state] * (self.scale(name) if name in symbols.concentrations else 1)
        if species is None or self._setter(name) is not None:
            return self.value(name, self.contents.model) * self.scale(name)
        if species.isSetInitialAmount():
            return _attribute(species, "initialAmount", species.getInitialAmount())
        written = species.getInitialConcentration() if species.isSetInitialConcentration() else None
        concentration = _attribute(species, "initialAmount or initialConcentration", written)
        return concentration * self.value(species.getCompartment(), species)

    def _setter(self, name: str) -> Element | None:
        return self.contents.assigned.get(name) or self.contents.initialised.get(name)

    def _value(self, element: Element) -> sp.Expr:
        name, contents, symbols = element.getId(), self.contents, self.symbols
        if name in symbols.parameters:
            return symbols.parameters[name]
        if name in symbols.states and symbols.states[name].name in self._given:
            return self._given[symbols.states[name].name] / self.state_scale(name)
        if (setter := self._setter(name)) is not None:
            return as_value(self.math(setter))
        if name in contents.references:
            return self._written_stoichiometry(element)
        if name in contents.compartments:
            return _attribute(element, "size", element.getSize() if element.isSetSize() else None)
        if name in contents.parameters:
            return _attribute(
                element, "value", element.getValue() if element.isSetValue() else None
            )
        if contents.compartment_of(name) and element.isSetInitialConcentration():
            return _attribute(element, "initialConcentration", element.getInitialConcentration())
        return self.amount(name) / self.scale(name)


def _attribute(element: Element, attribute: str, value: float | None) -> sp.Expr:
    if value is None or not math.isfinite(value):
        refuse(element, f"has no finite {attribute}, and the model needs one.")
    return number(value)
