"""Reads the reactions."""

from collections.abc import Iterator, Mapping

import sympy as sp

from sdegen.model.reactions import WrittenReaction, collected
from sdegen.model.record import Side
from sdegen.model.sbml.contents import parts_of
from sdegen.model.sbml.refusals import Element, refuse
from sdegen.model.sbml.reversible import split
from sdegen.model.sbml.symbols import symbol
from sdegen.model.sbml.values import Values
from sdegen.model.sharing import substituted

_WRITE_TWO = 'Write one reaction for each way, or set reversible="false" if it has only one.'


def read_reactions(values: Values, defaults: Mapping[sp.Symbol, sp.Expr]) -> list[WrittenReaction]:
    """One for each way in which a reaction runs."""
    elements = values.contents.reactions.values()
    return [way for element in elements for way in _ways(element, values, defaults)]


def _ways(
    element: Element, values: Values, defaults: Mapping[sp.Symbol, sp.Expr]
) -> Iterator[WrittenReaction]:
    parts = [(symbol(part.reference.getSpecies()), part) for part in parts_of(element)]
    reactants, products = (
        collected([(s, values.stoichiometry(p.reference)) for s, p in parts if p.sign == sign])
        for sign in (-1, 1)
    )
    reacting = values.contents.reacting
    changes = collected([(s, values.change(part)) for s, part in parts if s.name in reacting])
    law = values.value(element.getId(), element)
    name = "reaction t" if element.getId() == "t" else element.getId()  # dt is taken
    if not element.getReversible():
        yield WrittenReaction(name, reactants, products, law, changes)
        return
    # A boundary species may follow a rule, and then the law holds what that rule holds.
    held = {x for s, _ in parts for x in values.amount(s.name).free_symbols} - defaults.keys()
    ways = split(law, (*reactants, *products, *((x, sp.S.One) for x in held)))
    if ways is None:
        problem = "is not a plain difference of a forward and a backward rate, as it must be"
        refuse(element.getKineticLaw(), f"{problem} in a reversible reaction. {_WRITE_TWO}")
    undone = tuple((species, -change) for species, change in changes)
    if ways[1] != 0:
        for rate, made in zip(ways, (changes, undone), strict=True):
            _check_stops(rate, made, element, defaults)
        yield WrittenReaction(f"{name}.forward", reactants, products, ways[0], changes)
        yield WrittenReaction(f"{name}.backward", products, reactants, ways[1], undone)
    else:
        yield WrittenReaction(name, reactants, products, ways[0], changes)


def _check_stops(
    rate: sp.Expr, changes: Side, element: Element, defaults: Mapping[sp.Symbol, sp.Expr]
) -> None:
    """A part of a difference that goes on without what it uses up is not the rate of one way."""
    for species, change in changes:
        if substituted(change, defaults).is_negative:
            left = substituted(substituted(rate, defaults), {species: sp.S.Zero})
            if not left.is_zero and not left.has(sp.nan):
                refuse(
                    element.getKineticLaw(),
                    f"is a difference, but one of its parts would use up {species.name!r} when "
                    f"there is none, so they are not the rates of two ways. {_WRITE_TWO}",
                )
