"""Makes an SDE of an SBML file.

file → screened XML → libsbml's document → contents → symbols → values → reactions and events → SDE
"""

import dataclasses
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp

from sdegen.collector import rare_collections
from sdegen.errors import ModelError
from sdegen.limits import room_to_recurse
from sdegen.model.events import WrittenEvent
from sdegen.model.expressions import as_expression, as_number
from sdegen.model.keys import named_items
from sdegen.model.networks import check_kind, differentials_of
from sdegen.model.record import Requirement
from sdegen.model.sbml.contents import Contents
from sdegen.model.sbml.counts import counted_species, whole_start
from sdegen.model.sbml.document import read_document
from sdegen.model.sbml.events import read_events
from sdegen.model.sbml.formulas import number
from sdegen.model.sbml.keywords import Resolver, check_keywords
from sdegen.model.sbml.mathml import Translator
from sdegen.model.sbml.reactions import read_reactions
from sdegen.model.sbml.refusals import Element, Refusal, refuse
from sdegen.model.sbml.schedule import Schedule
from sdegen.model.sbml.symbols import Symbols, symbol
from sdegen.model.sbml.values import Starts, Values
from sdegen.model.sde import SDE
from sdegen.model.symbols import dt


def read_sbml(path: str | os.PathLike[str], *, kind: str = "jumps", **keywords: Any) -> SDE:
    """The SDE of an SBML file of level 2 or 3. It needs the extra `sbml`.

    Its symbols have the file's ids, and a local parameter is called "reaction.parameter". Its
    observables are each species' amount, and whatever else a rule or an event sets.

    Args:
        path: of the file.
        kind: "jumps" for whole counts, or "langevin" for the chemical Langevin equation.
        keywords: those of `SDE`. `parameters` and `initial` change the entries that they name, and
            `events` are added to the file's.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("clock.xml").write_text(
        ...     '<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">'
        ...     '<model><listOfParameters><parameter id="x" value="0" constant="false"/>'
        ...     '</listOfParameters><listOfRules><rateRule variable="x">'
        ...     '<math xmlns="http://www.w3.org/1998/Math/MathML"><cn>2</cn></math>'
        ...     "</rateRule></listOfRules></model></sbml>"
        ... )
        >>> read_sbml("clock.xml", times=[1, 5])
        SDE(dx = 2 dt)
    """
    check_kind(kind)
    check_keywords(keywords)
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"read_sbml() takes the path of a file, not {path!r}.")
    try:
        with rare_collections(), room_to_recurse():
            document = read_document(Path(path))
            return _sde(document.getModel(), kind, keywords)
    except Refusal as refusal:
        raise ModelError(f"{os.fspath(path)}, {refusal}") from None


def _sde(model: Element, kind: str, keywords: dict[str, Any]) -> SDE:
    contents = Contents(model)
    parameters = named_items(keywords.pop("parameters", None), "parameters")
    symbols = Symbols(contents, parameters)
    if not symbols.states:
        refuse(model, "has nothing to simulate: no species, rate rule or event.")
    initial = _given_starts(keywords.pop("initial", None), symbols)
    values = Values(contents, symbols, Translator(contents.functions))
    starts = Starts(values, initial)
    defaults = {
        symbol(name): number(as_number(value, f"The default of parameter {name!r}"))
        for name, value in (symbols.defaults | parameters).items()
    }

    reactions = read_reactions(values, defaults)
    counted = counted_species(reactions, defaults) if kind == "jumps" else set()
    noisy = set(map(symbol, contents.reacting)) if kind == "langevin" else set()
    schedule = Schedule([*read_events(values, noisy)], values, counted)
    differentials = {
        state: values.rate_of(name, model) * values.state_scale(name) * dt
        if name in contents.integrated
        else 0
        for name, state in symbols.states.items()
    }
    differentials |= differentials_of(reactions, kind) | dict.fromkeys(schedule.memory, 0)
    written, requirements = _written_starts(starts, initial, counted, defaults)

    resolver = Resolver(values)
    keywords = resolver.resolved({key: v for key, v in keywords.items() if v is not None})
    initial = resolver.resolved(initial)
    resolver.check_parameters(parameters)
    if "observables" not in keywords:
        shown = (n for n in contents.variables if n in contents.species or contents.is_set(n))
        keywords["observables"] = {name: values.amount(name) for name in shown}
    added = keywords.pop("events", [])
    sde = SDE(
        differentials,
        initial=written | {state.name: start for state, start in schedule.memory.items()} | initial,
        parameters=symbols.defaults | parameters,
        events=[*schedule.events, *([added] if isinstance(added, WrittenEvent) else added)],
        **keywords,
    )
    sde._model = dataclasses.replace(
        sde._model, requirements=(*sde._model.requirements, *requirements)
    )
    return sde


def _given_starts(initial: Any, symbols: Symbols) -> dict[str, sp.Expr]:
    """The keyword `initial`, by name."""
    if initial is not None and not isinstance(initial, Mapping):
        in_order = np.array(initial, dtype=object).ravel()
        if len(in_order) != len(symbols.states):
            raise ModelError(
                f"initial has {len(in_order)} values for {len(symbols.states)} states. "
                "Give a dict by id."
            )
        initial = dict(zip(symbols.states.values(), in_order, strict=True))
    return {
        name: as_expression(value, f"The initial value of {name!r}")
        for name, value in named_items(initial, "initial").items()
    }


def _written_starts(
    starts: Starts,
    given: Collection[str],
    counted: Collection[str],
    defaults: Mapping[sp.Symbol, sp.Expr],
) -> tuple[dict[str, sp.Expr], list[Requirement]]:
    """The file's start for each state that was given none."""
    found, requirements = {}, []
    for name, state in starts.symbols.states.items():
        if state.name in given:
            continue
        element = starts.contents.variables[name]
        is_concentration = name in starts.symbols.concentrations
        found[state.name] = starts.value(name, element) if is_concentration else starts.amount(name)
        if name in counted:
            found[name], needs = whole_start(found[name], element, defaults)
            requirements += needs
    return found, requirements
