"""Gives a root of several states in a diffusion, as sqrt(N - S - I), a bound of its own."""

from collections.abc import Iterator, Sequence

import sympy as sp

from sdegen.model.record import Model
from sdegen.model.sharing import extreme, found_in
from sdegen.symbolic.algebra.calculus import constant_and_rest, symbols_in
from sdegen.symbolic.algebra.nodes import Clip, Stable
from sdegen.symbolic.algebra.walk import rebuilt
from sdegen.symbolic.normalising.bounds import Bound
from sdegen.symbolic.normalising.edges import inside_signs
from sdegen.symbolic.normalising.start import DefaultStart


class SharedRoots:
    """Truncates the sum under such a root at 0, since no single state could be clipped."""

    def __init__(self, model: Model, bounds: Sequence[Bound], at_start: DefaultStart) -> None:
        self._states, self._at_start = frozenset(model.states), at_start
        self._moving = model.time_and_states
        self._counts = {
            model.states[bound.state]: sp.Dummy(nonnegative=True)
            for bound in bounds
            if bound.usual and bound.side > 0 and bound.value.is_nonnegative
        }
        self.found: dict[sp.Expr, sp.Expr] = {}  # a root, by what it keeps from falling below 0
        self._done: dict[sp.Basic, sp.Basic] = {}

    def truncated(self, node: sp.Basic) -> sp.Basic:
        """`node` with Max(..., 0) around each such sum."""
        if node not in self._done:
            self._done[node] = self._truncate(node)
        return self._done[node]

    def _truncate(self, node: sp.Basic) -> sp.Basic:
        if len(symbols_in(node) & self._states) < 2:
            return node
        result = rebuilt(node, [self.truncated(argument) for argument in node.args])
        if not (result.is_Pow and result.exp.is_positive and not result.exp.is_integer):
            return result
        factors = list(self._factors(result.base, node))
        unchanged = tuple(factors) == sp.Mul.make_args(result.base)
        return result if unchanged else sp.Mul(*factors) ** result.exp

    def _factors(self, base: sp.Expr, root: sp.Expr) -> Iterator[sp.Expr]:
        factors = sp.Mul.make_args(base)
        for factor in factors:
            shared = factor.is_Add and len(symbols_in(factor) & self._states) > 1
            # A start outside the domain is a mistake, which the NaN should show.
            if not shared or not (self._at_start(base) >= 0 or symbols_in(base) - self._moving):
                yield factor
                continue
            rest = (other for other in factors if other is not factor)
            others, constants = sp.sift(rest, self._moves, binary=True)
            (sign,) = inside_signs([factor], [sp.S.One], constants, others, self._at_start)
            usual = -1 if self._at_start.choice(sign) < 0 else 1
            computed = sign * Clip(sign * factor, 0, sp.oo)
            if self._may_turn_negative(factor):
                self.found[usual * factor] = root
                written = usual * extreme(sp.Max, [usual * factor, sp.S.Zero])
                yield written if sign == usual else Stable(written, computed)
            else:  # other weights may let it, but they should not cost these a switch
                yield Stable(factor, computed) if symbols_in(factor) - self._moving else factor

    def _moves(self, factor: sp.Expr) -> bool:
        return not self._moving.isdisjoint(symbols_in(factor))

    def _may_turn_negative(self, total: sp.Expr) -> bool:
        """False for a sum of squares or of counts, and for a quadratic form such as a variance."""
        safe = [term for term in total.args if self._keeps_its_sign(term)]
        weights = (constant_and_rest(term, self._states)[0] for term in safe)
        if any(self._at_start(weight) < 0 for weight in weights):
            return True
        squared = {node.base for term in safe for node in found_in(term, sp.Pow) if node.exp == 2}
        return len(safe) < len(total.args) and not symbols_in(total) & self._states <= squared

    def _keeps_its_sign(self, term: sp.Expr) -> bool:
        varying = constant_and_rest(term, self._states)[1]
        return bool(varying.xreplace(self._counts).is_nonnegative)
