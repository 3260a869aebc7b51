"""What the sections of one listing share."""

import sympy as sp

from sdegen.listing.labels import Label, filled, label_of, unused_letter
from sdegen.listing.noises import Noises
from sdegen.listing.summary import Summary
from sdegen.symbolic.derive import Derivation
from sdegen.symbolic.operators.operators import Operators


class Subject:
    """A derivation, with the names that the listing gives to its parts."""

    def __init__(self, derivation: Derivation, full: bool) -> None:
        self.derivation, self.ito, self.model = derivation, derivation.ito, derivation.ito.model
        self.summary = Summary(full)
        self.operators = Operators(self.model)
        model = self.model
        self.names = {own.name for own in (model.time, *model.states, *model.parameters)}
        self.names |= {own.name for own in model.jumps} | {own.name for own in model.tables}
        self.names |= {own.name[1:] for own in model.noises}
        self.noises = Noises(self.ito.written, derivation.terms.mixing, self.letter("MVY"))

    def letter(self, choices: str) -> str:
        """The first of these that the model does not use."""
        return unused_letter(choices, [*self.names, *self.ito.statistics.rows])

    def value(self, term: sp.Expr) -> sp.Expr:
        """Of an entry of `Terms.by_state`."""
        return self.derivation.terms.values.get(term, term)

    def state_name(self, i: int) -> str:
        """The user's own are never shortened."""
        name = self.model.states[i].name
        return name if i < self.ito.hidden.visible else self.summary.name(name)

    def of_state(self, vector: Label, i: int) -> Label:
        """One state's entry, as in b[x]."""
        return filled("%s[%s]", "%s^{%s}", vector, label_of(self.state_name(i)))
