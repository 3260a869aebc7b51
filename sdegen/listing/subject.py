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
        self.names = {symbol.name for symbol in (model.time, *model.states, *model.parameters)}
        self.names |= {jump.name for jump in model.jumps} | {table.name for table in model.tables}
        self.names |= {noise.name[1:] for noise in model.noises}
        self.noises = Noises(self.ito.written, derivation.terms.mixing, self.letter("MVY"))

    def letter(self, choices: str) -> str:
        """The first of `choices` that the model does not use as a name."""
        return unused_letter(choices, [*self.names, *self.ito.statistics.rows])

    def value(self, term: sp.Expr) -> sp.Expr:
        """The expression that an entry of `Terms.by_state` stands for."""
        return self.derivation.terms.values.get(term, term)

    def state_name(self, i: int) -> str:
        """The name of state i. Only a hidden state's name may be shortened."""
        name = self.model.states[i].name
        return name if i < self.ito.hidden.visible else self.summary.name(name)

    def of_state(self, vector: Label, i: int) -> Label:
        """One state's entry, as in b[x]."""
        return filled("%s[%s]", "%s^{%s}", vector, label_of(self.state_name(i)))
