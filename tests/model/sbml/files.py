"""Writes small SBML files, with one element on each line, and evaluates what is read from them."""

import libsbml
import sympy as sp

from sdegen import read_sbml
from sdegen.model.sde import model_of

_LISTS = {
    "functionDefinition": "FunctionDefinitions",
    "compartment": "Compartments",
    "species": "Species",
    "parameter": "Parameters",
    "initialAssignment": "InitialAssignments",
    **dict.fromkeys(["assignmentRule", "rateRule", "algebraicRule"], "Rules"),
    "constraint": "Constraints",
    "reaction": "Reactions",
    "event": "Events",
}
_NAMESPACES = {(2, 4): "level2/version4", (3, 1): "level3/version1/core"}


def math(formula):
    """`formula` is MathML, or libsbml's infix notation."""
    if not str(formula).startswith("<"):
        tree = libsbml.parseL3Formula(str(formula))
        formula = " ".join(libsbml.writeMathMLToString(tree).splitlines()[2:-1])
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{formula}</math>'


def tag(name, body="", **attributes):
    texts = {key: str(v).lower() if isinstance(v, bool) else v for key, v in attributes.items()}
    listed = "".join(f' {key}="{text}"' for key, text in texts.items() if text is not None)
    return f"<{name}{listed}>{body}</{name}>"


def listed(name, elements, between=""):
    return tag(f"listOf{name}", between + between.join(elements)) if elements else ""


def compartment(id, size=None, constant=True):
    return tag("compartment", id=id, size=size, constant=constant)


def species(id, amount=None, **attributes):
    flags = {"hasOnlySubstanceUnits": True, "boundaryCondition": False, "constant": False}
    return tag("species", id=id, compartment="c", initialAmount=amount, **flags | attributes)


def dissolved(id, concentration=None, **attributes):
    return species(
        id, initialConcentration=concentration, hasOnlySubstanceUnits=False, **attributes
    )


def parameter(id, value=None, constant=True):
    return tag("parameter", id=id, value=value, constant=constant)


def variable(id, value=None):
    return parameter(id, value, constant=False)


def function(id, formula):
    return tag("functionDefinition", math(formula), id=id)


def initially(id, formula):
    return tag("initialAssignment", math(formula), symbol=id)


def rule(id, formula):
    return tag("assignmentRule", math(formula), variable=id)


def rate_rule(id, formula):
    return tag("rateRule", math(formula), variable=id)


def reaction(id, reactants, products, law, local=None, level=3, reversible=False, **attributes):
    """Each side is text such as "A A B", or a list of <speciesReference>."""
    constant = True if level == 3 else None
    sides = [
        [
            tag("speciesReference", species=s, stoichiometry=1, constant=constant)
            for s in side.split()
        ]
        if isinstance(side, str)
        else side
        for side in (reactants, products)
    ]
    names = ("localParameter", "LocalParameters") if level == 3 else ("parameter", "Parameters")
    own = listed(names[1], [tag(names[0], id=k, value=v) for k, v in (local or {}).items()])
    body = listed("Reactants", sides[0]) + listed("Products", sides[1])
    body += "" if law is None else tag("kineticLaw", math(law) + own)
    return tag("reaction", body, id=id, reversible=reversible, **attributes)


def event(id, trigger, assignments, *, held=False, persistent=True, early=True, **timing):
    """`held` is the trigger's initialValue, and `early` is useValuesFromTriggerTime."""
    body = tag("trigger", math(trigger), initialValue=held, persistent=persistent)
    body += "".join(tag(name, math(formula)) for name, formula in timing.items())
    setters = [tag("eventAssignment", math(new), variable=k) for k, new in assignments.items()]
    body += listed("EventAssignments", setters)
    return tag("event", body, id=id, useValuesFromTriggerTime=early)


def document(*elements, level=(3, 2), root="", **attributes):
    """A compartment `c` with no size is added, unless there is one."""
    if not any(element.startswith('<compartment id="c"') for element in elements):
        elements = (compartment("c"), *elements)
    groups = {name: [] for name in _LISTS.values()}
    for element in elements:
        groups[_LISTS[element[1:].replace(">", " ").split()[0]]].append(element)
    model = tag("model", "".join(listed(*group, "\n") for group in groups.items()), **attributes)
    namespace = "http://www.sbml.org/sbml/" + _NAMESPACES.get(level, "level3/version2/core")
    start = f'<sbml xmlns="{namespace}" level="{level[0]}" version="{level[1]}" {root}>'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{start}\n{model}\n</sbml>\n'


class Read:
    """A model that was read. Its formulas are evaluated at the start, apart from what is given."""

    def __init__(self, path, **keywords):
        self.path, self.sde = path, read_sbml(path, **keywords)
        self.model = model_of(self.sde)
        self.states = [state.name for state in self.model.states]
        self.parameters = {name.name: value for name, value in self.model.parameters.items()}

    def starts(self, **given):
        values = self.parameters | given
        return {s: _number(x, values) for s, x in zip(self.states, self.model.initial, strict=True)}

    def value(self, formula, time=0, **given):
        values = self.parameters | self.starts(**given) | {self.model.time.name: time} | given
        return _number(formula, values)

    def rates(self, **given):
        return {jump.name: self.value(jump.rate, **given) for jump in self.model.jumps}

    def jumps(self, **given):
        return {jump.name: self._by_state(jump.sizes, given) for jump in self.model.jumps}

    def drifts(self, **given):
        return self._by_state(dict(enumerate(self.model.drift)), given)

    def observed(self, **given):
        return {name: self.value(x, **given) for name, x in self.model.observables.items()}

    def assigned(self, number, **given):
        return self._by_state(self.model.events[number].assignments, given)

    def _by_state(self, formulas, given):
        return {self.states[i]: self.value(x, **given) for i, x in formulas.items()}


def _number(formula, values):
    exact = {s: sp.Rational(values[s.name]) for s in formula.free_symbols}
    return float(formula.xreplace(exact))
