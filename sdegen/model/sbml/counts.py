"""Keeps whole the amounts that jump by whole numbers."""

from collections.abc import Iterable, Mapping

import sympy as sp

from sdegen.model.reactions import WrittenReaction
from sdegen.model.record import Requirement
from sdegen.model.sbml.refusals import Element, refuse
from sdegen.model.sharing import substituted

# Relative. Files hold a concentration and a volume to between 10 and 17 digits.
_ROUNDING = 1e-9


def counted_species(
    reactions: Iterable[WrittenReaction], defaults: Mapping[sp.Symbol, sp.Expr]
) -> set[str]:
    """Those that reactions change, unless one does so by a fraction."""
    sizes = [
        (species.name, substituted(change, defaults))
        for reaction in reactions
        for species, change in reaction.changes
    ]
    fractional = {name for name, size in sizes if size.is_number and not float(size).is_integer()}
    return {name for name, size in sizes if size != 0} - fractional


def whole_start(
    amount: sp.Expr, species: Element, defaults: Mapping[sp.Symbol, sp.Expr]
) -> tuple[sp.Expr, list[Requirement]]:
    """The amount without its rounding error, and what the parameters of a call must then meet."""
    value = substituted(amount, defaults)
    if not value.is_number:  # it follows a random start
        return rounded_if_near(amount), []
    if not value.is_finite or _slack(value) < 0 or value < 0:
        written = f"{float(value):.12g}" if value.is_real else value
        refuse(
            species,
            f"starts at the amount {written}, but jumps need a count of molecules. Scale the "
            "amounts or the compartment, give a whole start with read_sbml(..., initial=...), or "
            'read the file with kind="langevin", which is FILE:langevin on the command line.',
        )
    meaning = f"the amount of {species.getId()!r} does not start as a whole number, as jumps need."
    return _nearest(amount), [] if amount.is_number else [Requirement(_slack(amount), meaning)]


def rounded_if_near(amount: sp.Expr) -> sp.Expr:
    """An amount that may have come from a concentration."""
    return sp.Piecewise((_nearest(amount), _slack(amount) >= 0), (amount, True))


def _nearest(amount: sp.Expr) -> sp.Expr:
    return sp.floor(amount + sp.S.Half)


def _slack(amount: sp.Expr) -> sp.Expr:
    return _ROUNDING * abs(amount) - abs(amount - _nearest(amount))
