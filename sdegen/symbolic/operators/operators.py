"""The operators L0 and Lk."""

import functools
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import sympy as sp

from sdegen.limits import PRODUCTS, TERMS, check_size
from sdegen.model.record import Model
from sdegen.model.sharing import holds_sealed
from sdegen.symbolic.algebra.calculus import derivative, smeared, symbols_in
from sdegen.symbolic.algebra.nodes import dot
from sdegen.symbolic.operators.chain import Chain
from sdegen.symbolic.operators.mixing import LONG_ROW, Mixing, Row, find_mixing
from sdegen.symbolic.operators.sums import Gatherer

_MOST_SIMPLIFIED = 400  # products, in the terms of a model that is not large


class Operators:
    """L0 and Lk of one SDE. Their cost follows the nonzero entries, not d and m.

    A small model's results are plain SymPy, which cancels what it can. A large one's long sums are
    `Dot` nodes, and its noises may be mixtures.
    """

    def __init__(self, model: Model) -> None:
        self._time, self._states, self._drift = model.time, model.states, model.drift
        self._moving = model.time_and_states
        self._positions = model.state_indices
        self.rows: list[dict[int, sp.Expr]] = [{} for _ in model.states]  # by independent noise
        for (i, k), entry in model.diffusion.items():
            self.rows[i][k] = entry
        self._gatherer = Gatherer(self._moving)
        self._l0, self._lk = functools.cache(self._find_l0), functools.cache(self._find_lk)
        self._along_drift = functools.cache(self._find_along_drift)
        self._slopes = functools.cache(self._find_slopes)

    @functools.cached_property
    def large(self) -> bool:
        """Whether it has too many terms for SymPy to simplify."""
        count = 0
        for entry in (*self._drift, *(entry for row in self.rows for entry in row.values())):
            count += sum(1 + len(self.rows[i]) for i in self.states_in(entry))
            count += len(self.states_in(entry)) == 0
            if count > _MOST_SIMPLIFIED:
                return True
        return False

    @functools.cached_property
    def _mixed(self) -> tuple[Mixing, Sequence[Row]]:
        return find_mixing(self.rows, self._moving) if self.large else (Mixing(), self.rows)

    @property
    def mixing(self) -> Mixing:
        """The noises of `mixed_rows` and `mixed_lk`."""
        return self._mixed[0]

    @functools.cached_property
    def mixed_rows(self) -> Sequence[Row]:
        """The diffusion in the form that has the fewest entries."""
        return [{k: self.gathered(entry) for k, entry in row.items()} for row in self._mixed[1]]

    def check_size(self) -> None:
        """Count the terms Lk of every coefficient, and the products in them, before forming any."""
        rows = self._mixed[1]
        coefficients = [*self._drift, *(entry for row in rows for entry in row.values())]
        terms = products = len(coefficients)
        for symbols, count in Counter(map(symbols_in, coefficients)).items():
            used = [
                rows[self._positions[symbol]] for symbol in symbols if symbol in self._positions
            ]
            terms += count * len(set().union(*used))
            products += count * sum(1 + len(row) for row in used)
        check_size(TERMS, terms)
        check_size(PRODUCTS, products)

    @functools.cached_property
    def _chain(self) -> Chain:
        return Chain(self._moving, self.mixing)

    def gathered(self, expression: sp.Expr) -> sp.Expr:
        """`expression` in the form whose parts the operators' results share."""
        return self._gatherer(expression) if self.large else expression

    def states_in(self, expression: sp.Expr) -> list[int]:
        """The positions of the states that `expression` uses, in order."""
        return sorted(self._positions[s] for s in symbols_in(expression) if s in self._positions)

    def moves(self, state: int) -> bool:
        """Whether this state has a drift or a noise."""
        return self._drift[state] != 0 or bool(self.rows[state])

    def gradient(self, expression: sp.Expr) -> dict[int, sp.Expr]:
        """The nonzero derivatives by state, in SymPy's own nodes."""
        slopes = {i: derivative(expression, self._states[i]) for i in self.states_in(expression)}
        return {i: slope for i, slope in slopes.items() if slope != 0}

    def slopes(self, expression: sp.Expr) -> dict[int, sp.Expr]:
        """Like `gradient`, but in a form that is only fit to be computed, not analysed."""
        return dict(self._slopes(self.gathered(expression)))

    def hessian(
        self, expression: sp.Expr, diagonal: bool = False
    ) -> dict[tuple[int, int], sp.Expr]:
        """The nonzero second derivatives with i <= j, for pairs of states that share a noise."""
        entries = {
            (i, j): derivative(smeared(slope), self._states[j])
            for i, slope in self.gradient(expression).items()
            for j in ([i] if diagonal else self.states_in(slope))
            if i <= j and not self.rows[i].keys().isdisjoint(self.rows[j])
        }
        return {pair: entry for pair, entry in entries.items() if entry != 0}

    def along_drift(self, expression: sp.Expr) -> sp.Expr:
        """The first-order part of L0."""
        return self._along_drift(self.gathered(expression))

    def l0(self, expression: sp.Expr) -> sp.Expr:
        """L0 applied to `expression`."""
        return self._l0(self.gathered(expression))

    def lk(self, expression: sp.Expr) -> dict[int, sp.Expr]:
        """Each nonzero Lk applied to `expression`, by independent noise."""
        return dict(self.mixing.unmixed(self.mixed_lk(expression)))

    def mixed_lk(self, expression: sp.Expr) -> dict[int, sp.Expr]:
        """Each nonzero Lk applied to `expression`, by the noises of `mixed_rows`."""
        return dict(self._lk(self.gathered(expression)))

    def covariation(self, one: sp.Expr, other: sp.Expr) -> sp.Expr:
        """Σₖ Lₖ one · Lₖ other, as the derivative of `other` in one direction."""
        loadings = self.lk(one)
        if not self._is_chained(other := self.gathered(other)):
            changes = self.lk(other)
            return sp.Add(*(entry * changes.get(k, 0) for k, entry in loadings.items()))

        @functools.cache
        def along(node: sp.Expr) -> sp.Expr:
            if not node.is_Symbol:
                return self._chain.along(node, along)
            row = self.mixing.unmixed(self._lk(node))
            return dot((entry, loadings[k]) for k, entry in row.items() if k in loadings)

        return along(other)

    def along(
        self, expressions: Sequence[sp.Expr], direction: Mapping[sp.Symbol, sp.Expr]
    ) -> tuple[sp.Expr, ...]:
        """The derivative of each expression, as the symbols in `direction` move at those rates."""

        @functools.cache
        def change(node: sp.Expr) -> sp.Expr:
            if self._is_chained(node):
                return self._chain.along(node, change)
            moved = sorted(symbols_in(node) & direction.keys(), key=str)
            return sp.Add(*(derivative(node, symbol) * direction[symbol] for symbol in moved))

        return tuple(change(self.gathered(expression)) for expression in expressions)

    def _is_chained(self, node: sp.Expr) -> bool:
        if not self.large or node.is_Atom:
            return False
        return holds_sealed(node) or any(
            len(self.mixed_rows[i]) >= LONG_ROW for i in self.states_in(node)
        )

    def _find_slopes(self, node: sp.Expr) -> Row:
        if self._is_chained(node):
            return self._chain.along_each(node, self._slopes)
        return self.gradient(node)

    def _find_along_drift(self, node: sp.Expr) -> sp.Expr:
        if self._is_chained(node):
            return self._chain.along(node, self._along_drift)
        terms = [self.gathered(self._drift[i]) * slope for i, slope in self.gradient(node).items()]
        return sp.Add(derivative(node, self._time), *terms)

    def _find_l0(self, node: sp.Expr) -> sp.Expr:
        if self._is_chained(node):
            parts = self._chain.along(node, self._l0), self._chain.ito_term(node, self._lk)
            return dot((sp.S.One, part) for part in parts)
        rows = self.mixed_rows
        terms = [
            self.mixing.covariation(rows[i], rows[j]) * entry / (2 if i == j else 1)
            for (i, j), entry in self.hessian(node).items()
        ]
        return sp.Add(self._along_drift(node), *terms)

    def _find_lk(self, node: sp.Expr) -> Row:
        if self._is_chained(node):
            return self._chain.along_each(node, self._lk)
        terms = defaultdict(list)
        for i, slope in self.gradient(node).items():
            for k, entry in self.mixed_rows[i].items():
                terms[k].append(entry * slope)
        sums = {k: sp.Add(*terms[k]) for k in sorted(terms)}
        return {k: total for k, total in sums.items() if total != 0}
