"""Differentiates a chain of named values by a parameter or a start, one link at a time."""

from collections.abc import Mapping

import sympy as sp

from sdegen.model.symbols import slot
from sdegen.symbolic.algebra.calculus import derivative, symbols_in
from sdegen.symbolic.algebra.definitions import Definitions

Seeds = Mapping[tuple[sp.Symbol, sp.Symbol], sp.Expr]  # the derivative of a symbol by a variable
Partials = Mapping[sp.Symbol, Mapping[sp.Expr, sp.Expr]]  # of a value by each of its arguments


class Forward:
    """Forward-mode differentiation.

    A symbol in `known` stands for that formula. Any other has the derivative in `seeds`, or else 0.
    """

    def __init__(
        self, seeds: Seeds, known: Mapping[sp.Symbol, sp.Expr], partials: Partials | None = None
    ) -> None:
        self._seeds, self._known, self._partials = dict(seeds), dict(known), partials or {}
        self.definitions = Definitions()

    def __call__(self, expression: sp.Expr, by: sp.Symbol) -> sp.Expr:
        slopes = {
            symbol: self._slope(symbol, by)
            for symbol in sorted(symbols_in(expression), key=lambda symbol: symbol.name)
        }
        terms = (
            derivative(expression, symbol) * slope for symbol, slope in slopes.items() if slope != 0
        )
        return sp.Add(*terms)

    def _slope(self, symbol: sp.Symbol, by: sp.Symbol) -> sp.Expr:
        if (symbol, by) not in self._seeds:
            partials = self._partials.get(symbol, {}).items()
            value = sp.Add(*(partial * self(argument, by) for argument, partial in partials))
            if symbol in self._known:
                value = self(self._known[symbol], by)
            if not value.is_Atom:
                name = slot("slope", len(self.definitions))
                self.definitions[name] = self._known[name] = value
                value = name
            self._seeds[symbol, by] = value
        return self._seeds[symbol, by]
