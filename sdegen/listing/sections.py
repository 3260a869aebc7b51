"""The parts of a listing, before they become text or LaTeX."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp

Phrase = Sequence[str | sp.Basic]  # words and formulas


class Equation(NamedTuple):
    """A row that gives the value of a symbol."""

    left: sp.Symbol
    right: sp.Basic


Row = Equation | Phrase


@dataclass(frozen=True)
class Section:
    """A titled part of the listing. In LaTeX, its title and notes become comments."""

    title: str
    rows: Sequence[Row] = ()
    where: Sequence[Row] = ()
    notes: Sequence[Phrase] = ()
    cited: Mapping[sp.Basic, sp.Symbol] = field(default_factory=dict)  # parts that have a name
    derived: bool = False  # nobody wrote its formulas, so even their short parts may get names
