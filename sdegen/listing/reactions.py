"""The section that lists a network's reactions."""

import sympy as sp

from sdegen.listing.labels import Label
from sdegen.listing.sections import Phrase, Section
from sdegen.listing.subject import Subject
from sdegen.model.record import Reaction, Side

_ARROW, _PLUS, _SPACE = Label(" → ", r" \to "), Label(" + ", " + "), Label(" ", r" \, ")
_NOTHING = Label("0", r"\emptyset")


def reactions(subject: Subject) -> Section:
    """Each reaction as it was written, under the name of its jump or its noise."""

    def row(reaction: Reaction) -> Phrase:
        sides = [*_side(reaction.reactants), _ARROW, *_side(reaction.products)]
        return [sp.Symbol(reaction.name), ": ", *sides, " at the rate ", reaction.rate]

    rows = subject.summary.rows(subject.model.reactions, row, lambda reaction: reaction.name)
    return Section("Reactions", rows)


def _side(side: Side) -> Phrase:
    parts: list[str | sp.Basic] = []
    for species, count in side:
        factor = ["(", count, ")"] if count.is_Add else [count]
        parts += [_PLUS, species] if count == 1 else [_PLUS, *factor, _SPACE, species]
    return parts[1:] or [_NOTHING]
