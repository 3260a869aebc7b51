"""The observables, how their sensitivities are found, and the tangent equations."""

from collections import defaultdict
from collections.abc import Iterator

import sympy as sp

from sdegen.listing.dynamics import DT, sum_of
from sdegen.listing.labels import Label, filled, joined, latex_name, text_name
from sdegen.listing.sections import Equation, Phrase, Section
from sdegen.listing.subject import Subject
from sdegen.model.calls import Call
from sdegen.model.sharing import found_in
from sdegen.model.symbols import slot
from sdegen.symbolic.algebra.walk import replaced
from sdegen.symbolic.statistics.plan import Source
from sdegen.symbolic.statistics.tangents import Key, differentiated


def observables(subject: Subject) -> Section:
    """The observables that are more than a state. A statistic's argument is cited by name."""
    values = {name: row.written for name, row in subject.ito.statistics.rows.items()}
    values = {name: value for name, value in values.items() if getattr(value, "name", None) != name}
    statistics = [
        statistic for row in subject.ito.statistics.rows.values() for statistic in row.statistics
    ]
    # Elsewhere a name could be mistaken for that observable's mean.
    arguments = {*statistics, *(part for statistic in statistics for part in statistic.operands)}
    cited: dict[sp.Basic, sp.Symbol] = {}

    def equation(name: str) -> Equation:
        value, symbol = values[name], sp.Symbol(name)
        is_formula = value.args or isinstance(value, Call)
        if is_formula and value in arguments and name not in subject.names:
            cited.setdefault(value, symbol)
        return Equation(symbol, value)

    rows = subject.summary.rows([*values], equation, str)
    return Section("Observables", rows, notes=[*_method_notes(subject)], cited=cited)


def tangent_equations(subject: Subject) -> Section:
    """The tangent equations, which only the full listing shows."""
    if not subject.derivation.tangents:
        return Section("")
    if not subject.summary.full:
        subject.summary.leave_out()
        return Section("")
    model, keys = subject.model, subject.derivation.tangents.keys
    names = {slot("tangent", j): _tangent(subject, key) for j, key in enumerate(keys)}
    rows = []
    for (i, by), name in zip(keys, names.values(), strict=True):
        terms = {DT: model.drift[i]}
        terms |= {
            subject.noises.increments[k]: entry for k, entry in subject.operators.rows[i].items()
        }
        found = differentiated(subject.ito, keys, [(term, by) for term in terms.values()])
        values: dict[sp.Basic, sp.Basic] = {**names}
        for symbol, value in found.definitions.items():
            values[symbol] = replaced(value, values)
        slopes = (replaced(slope, values) for slope in found.values)
        rows.append(Equation(filled("d%s", "d%s", name), sum_of(zip(slopes, terms, strict=True))))
    return Section("Tangent equations", rows, derived=True)


def _tangent(subject: Subject, key: Key) -> Label:
    def named(symbol: sp.Symbol) -> Label:
        return Label(text_name(symbol.name), latex_name(symbol.name))

    states, (i, variables) = subject.model.states, key
    below = [
        filled("∂%s₀", r"\partial %s(0)", named(variable))
        if variable in states
        else filled("∂%s", r"\partial %s", named(variable))
        for variable in variables
    ]
    above = Label("∂", r"\partial") if len(below) == 1 else Label("∂²", r"\partial^2")
    return filled("(%s%s/%s)", r"\frac{%s %s}{%s}", above, named(states[i]), joined("", " ", below))


def _method_notes(subject: Subject) -> Iterator[Phrase]:
    plan, tangents = subject.ito.statistics, subject.derivation.tangents
    if subject.model.scores:
        yield ["Sensitivities to the rates weigh each path by its likelihood ratio."]

    def method(source: Source) -> str:
        known = len(tangents.outputs[source].by) if tangents and source in tangents.outputs else 0
        if known == len(source.by):
            return "tangents"
        return "coupled differences of tangents" if known else "coupled differences"

    found: dict[str, dict[sp.Symbol, None]] = defaultdict(dict)
    for name, row in plan.rows.items():
        for slope in filter(plan.witnesses.__contains__, found_in(row.formula, sp.Symbol)):
            found[method(plan.sources[plan.features[slope]])][sp.Symbol(name)] = None
    for way, names in found.items():
        yield [f"Found by {way}: ", *subject.summary.listed(names), "."]
