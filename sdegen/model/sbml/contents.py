"""Sorts a model's elements by id and by what sets them, and refuses what contradicts itself."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sdegen.common.names import suggestion
from sdegen.limits import check_size
from sdegen.model.sbml.formulas import has_math
from sdegen.model.sbml.refusals import Element, label, refuse


class Part(NamedTuple):
    """A species' part in a reaction."""

    reaction: Element
    reference: Element
    sign: int  # 1 for a product, and -1 for a reactant


class Contents:
    """The elements of a model. Each dict is by id, in the file's order."""

    def __init__(self, model: Element) -> None:
        check_size("states", model.getNumSpecies())
        check_size("jump processes", model.getNumReactions())
        check_size("events", model.getNumEvents())
        _check_supported(model)
        self.model = model
        self._by_id: dict[str, Element] = {}
        self.functions = self._indexed(model.getListOfFunctionDefinitions())
        self.species = self._indexed(model.getListOfSpecies())
        self.compartments = self._indexed(model.getListOfCompartments())
        self.parameters = self._indexed(model.getListOfParameters())
        self.reactions = self._indexed(model.getListOfReactions())
        parts = [part for reaction in self.reactions.values() for part in parts_of(reaction)]
        self.references = self._indexed(part.reference for part in parts if part.reference.getId())
        self._indexed(event for event in model.getListOfEvents() if event.getId())
        self.variables = self.species | self.compartments | self.parameters | self.references
        rules = self._by_target(model.getListOfRules(), at_start=False)
        self.assigned = {name: rule for name, rule in rules.items() if rule.isAssignment()}
        self.integrated = {name: rule for name, rule in rules.items() if rule.isRate()}
        self.initialised = self._by_target(model.getListOfInitialAssignments(), at_start=True)
        self.reset = {
            name: assignment
            for event in model.getListOfEvents()
            for name, assignment in self.assignments_of(event).items()
        }
        for name, setter in (self.initialised | self.reset).items():
            if name in self.assigned:
                refuse(setter, f"sets what {label(self.assigned[name])} sets at all times.")
        for species in self.species.values():
            if (name := species.getCompartment()) not in self.compartments:
                refuse(species, f"lies in {name!r}, which is not a compartment.")
        self.reacting = self._parts_by_species(parts)

    def assignments_of(self, event: Element) -> dict[str, Element]:
        """An event's assignments, by the id that each sets."""
        return self._by_target(event.getListOfEventAssignments(), at_start=False)

    def variable(self, name: str, user: Element) -> Element:
        """The species, compartment, parameter or species reference of this id."""
        if name not in self.variables:
            hint = suggestion(name, self.variables)
            refuse(user, f"names {name!r}, which is no species, compartment or parameter. {hint}")
        return self.variables[name]

    def is_set(self, name: str) -> bool:
        """Whether a rule or an event sets it."""
        return name in self.assigned or name in self.integrated or name in self.reset

    def compartment_of(self, name: str) -> str | None:
        """The compartment, if formulas read this id as a concentration in it."""
        species = self.species.get(name)
        if species is None or species.getHasOnlySubstanceUnits():
            return None
        compartment = self.compartments[species.getCompartment()]
        is_point = compartment.getSpatialDimensionsAsDouble() == 0 and not compartment.isSetSize()
        return None if is_point else str(compartment.getId())

    def _indexed(self, elements: Iterable[Element]) -> dict[str, Element]:
        found = {}
        for element in elements:
            first: Element = self._by_id.setdefault(element.getId(), element)
            if first is not element:
                refuse(element, f"has the same id as {label(first)} on line {first.getLine()}.")
            found[element.getId()] = element
        return found

    def _by_target(self, setters: Iterable[Element], at_start: bool) -> dict[str, Element]:
        found: dict[str, Element] = {}
        for setter in filter(has_math, setters):
            name = setter.getSymbol() if at_start else setter.getVariable()
            if self.variable(name, setter).getConstant() and not at_start:
                refuse(setter, f'changes {name!r}, which needs constant="false" for that.')
            if found.setdefault(name, setter) is not setter:
                refuse(setter, f"sets the same id as the one on line {found[name].getLine()}.")
        return found

    def _parts_by_species(self, parts: Iterable[Part]) -> dict[str, list[Part]]:
        """Of the species that reactions change."""
        found = defaultdict(list)
        for part in parts:
            if (name := part.reference.getSpecies()) not in self.species:
                refuse(part.reference, f"names {name!r}, which is not a species.")
            if (species := self.species[name]).getBoundaryCondition():
                continue
            if species.getConstant() or name in self.assigned or name in self.integrated:
                refuse(
                    part.reference,
                    f"changes {name!r}, which is constant or follows a rule. Such a species needs "
                    'boundaryCondition="true".',
                )
            found[name].append(part)
        return dict(found)


def parts_of(reaction: Element) -> Iterator[Part]:
    """The reactants, and then the products."""
    yield from (Part(reaction, reference, -1) for reference in reaction.getListOfReactants())
    yield from (Part(reaction, reference, 1) for reference in reaction.getListOfProducts())


def _check_supported(model: Element) -> None:
    for rule in filter(has_math, model.getListOfRules()):
        if rule.isAlgebraic():
            refuse(rule, "cannot be simulated. Solve it for one id, as an <assignmentRule>.")
    for constraint in filter(has_math, model.getListOfConstraints()):
        refuse(constraint, "cannot be enforced. Delete it, and observe first_time of its opposite.")
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            refuse(reaction, 'is fast="true", an equilibrium with no rate. Give it finite rates.')
        if not has_math(reaction.getKineticLaw()):
            refuse(reaction, "has no <kineticLaw> with a formula, so its rate is unknown.")
