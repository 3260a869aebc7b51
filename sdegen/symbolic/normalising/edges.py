"""Reads the edges of the domain off the roots and logarithms in a coefficient.

Whether there is an edge, and which side of it is the inside, may change with the parameters. So
both are formulas. The start decides only between parts of a domain that has several.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from sdegen.model.record import Model
from sdegen.model.sharing import holds_sealed
from sdegen.symbolic.algebra.calculus import derivative, is_polynomial, symbols_in
from sdegen.symbolic.algebra.multipliers import Multipliers
from sdegen.symbolic.algebra.nodes import Branch, Select, Stable, above, is_gate, magnitude
from sdegen.symbolic.algebra.walk import replaced
from sdegen.symbolic.normalising.signs import any_of, if_positive, is_nonzero, is_positive, sign_of
from sdegen.symbolic.normalising.start import DefaultStart

_LONGEST_FACTORED = 60  # operations; factoring is slow on long expressions


class Edge(NamedTuple):
    """Where one factor under a root or a logarithm changes sign."""

    state: sp.Symbol
    root: sp.Expr
    facing: sp.Expr  # 1 if the inside is above it, and else -1
    holds: sp.Expr  # 1, or 0 at parameters that remove it
    cause: sp.Expr

    def only_if(self, flag: sp.Expr) -> "Edge":
        """The same edge under one more condition."""
        return self._replace(holds=self.holds * flag)


class _Crossing(NamedTuple):
    """A zero of a factor of degree 1 or 2."""

    factor: sp.Expr
    root: sp.Expr
    rise: sp.Expr  # the sign of the factor's slope there
    exists: sp.Expr


class EdgeFinder:
    """Finds the edges of one model's coefficients."""

    def __init__(self, model: Model, at_start: DefaultStart) -> None:
        self._states, self._moving = frozenset(model.states), model.time_and_states
        self._at_start = at_start
        self._multipliers = Multipliers(self._states, model.parameters.keys())
        self._found: dict[sp.Expr, list[Edge]] = {}

    def edges_in(self, node: sp.Expr) -> list[Edge]:
        """The edges that `node` needs whichever branch a path takes."""
        if node not in self._found:
            edges = self._search(node) if symbols_in(node) & self._states else []
            self._found[node] = [edge for edge in dict.fromkeys(edges) if edge.holds != 0]
        return self._found[node]

    def _search(self, node: sp.Expr) -> list[Edge]:
        if isinstance(node, Select):
            return self._edges_of_choice(*node.args)
        edges = [edge for argument in node.args for edge in self.edges_in(argument)]
        if node.is_Mul and edges:
            tested = frozenset().union(*map(symbols_in, filter(is_gate, node.args)))
            on = is_nonzero(sp.Mul(*self._multipliers(node.args)))
            edges = [edge.only_if(on) for edge in edges if edge.state not in tested]
        if isinstance(node, sp.log) or (node.is_Pow and not node.exp.is_integer):
            edges += (edge.only_if(self._is_fractional(node)) for edge in self._edges_of(node))
        return edges

    def _is_constant(self, node: sp.Basic) -> bool:
        return self._moving.isdisjoint(symbols_in(node))

    def _edges_of_choice(self, condition: sp.Basic, a: sp.Expr, b: sp.Expr) -> list[Edge]:
        if self._is_constant(condition):
            flags = Branch(condition, 1, 0), Branch(condition, 0, 1)
            arms = zip((a, b), flags, strict=True)
            return [edge.only_if(flag) for arm, flag in arms for edge in self.edges_in(arm)]
        first, *others = (self.edges_in(arm) for arm in (a, b) if arm != 0)
        edges = [edge for edge in first if edge.state not in symbols_in(condition)]
        for other in others:
            edges = [edge.only_if(_shared(edge, other)) for edge in edges]
        return edges

    def _is_fractional(self, cause: sp.Expr) -> sp.Expr:
        """x**n sets no edge while the parameter n is a whole number."""
        if cause.is_Pow and symbols_in(cause.exp) and self._is_constant(cause.exp):
            return Branch(above(cause.exp, sp.floor(cause.exp, evaluate=False)), 1, 0)
        return sp.S.One

    def _edges_of(self, cause: sp.Expr) -> Iterator[Edge]:
        constants, others = [], []
        crossings: dict[sp.Symbol, list[_Crossing]] = {}
        for factor in self._odd_factors(cause.args[0]):
            if self._is_constant(factor):
                constants.append(factor)
            elif found := self._crossings(factor):
                (state,) = symbols_in(factor) & self._states
                crossings.setdefault(state, []).extend(found)
            else:
                others.append(factor)
        parts = [[*dict.fromkeys(c.factor for c in found)] for found in crossings.values()]
        if not parts:
            return
        slopes = [derivative(sp.Mul(*p), state) for p, state in zip(parts, crossings, strict=True)]
        signs = inside_signs([sp.Mul(*p) for p in parts], slopes, constants, others, self._at_start)
        on = is_nonzero(sp.Mul(*filter(self._is_constant, sp.Mul.make_args(cause.args[0]))))
        on *= is_nonzero(sp.Mul(*(factor for factor in constants if factor.is_Add)))
        for (state, found), part, sign in zip(crossings.items(), parts, signs, strict=True):
            own = [factor for factor in others if symbols_in(factor) & self._moving == {state}]
            edges = []
            for factor, root, rise, exists in found:
                # No sign changes where another factor vanishes too, as in sqrt(x * tanh(x)).
                rest = self._at_root([f for f in part if f != factor], state, root)
                alone = is_nonzero(rest) * is_nonzero(self._at_root(own, state, root))
                facing = sign * rise * sign_of(rest)
                edges.append(Edge(state, root, facing, on * exists * alone, cause))
            for edge in edges:
                gaps = (self._is_passed(edge, other) for other in edges if other is not edge)
                yield edge.only_if(1 - any_of(gaps))

    def _at_root(self, factors: Sequence[sp.Expr], state: sp.Symbol, root: sp.Expr) -> sp.Expr:
        return self._at_start.formula(replaced(sp.Mul(*factors), {state: root}))

    def _is_passed(self, edge: Edge, other: Edge) -> sp.Expr:
        """The flag that a gap lies between the two, with the start on the side of `other`."""
        start = self._at_start.formula(edge.state)
        apart = is_positive(edge.facing * (edge.root - other.root))
        gap = other.holds * apart * is_positive(-edge.facing * other.facing)
        # A start within the gap will be replaced by the call, so the default's side is kept.
        usual = -1 if self._at_start.choice(start - (edge.root + other.root) / 2) < 0 else 1
        within_gap = is_positive(-usual * edge.facing)
        short_of_other = if_positive(edge.facing * (edge.root - start), within_gap, 0)
        passed = if_positive(edge.facing * (start - other.root), short_of_other, 1)
        if self._at_start.choice(gap):  # so will one that the gap has moved over
            passed = if_positive(self._at_start.has_moved(edge.state), passed, within_gap)
        return gap * passed

    def _odd_factors(self, base: sp.Expr) -> Iterator[sp.Expr]:
        for factor in sp.Mul.make_args(base):
            inner, power = factor.as_base_exp()
            if self._is_constant(factor):
                yield factor
            elif power.is_Integer and inner.is_Add and self._degree(inner) != 1:
                plain = not holds_sealed(inner) and inner.is_rational_function()
                plain = plain and inner.count_ops() <= _LONGEST_FACTORED
                split = sp.factor(sp.nsimplify(inner, rational=True)) if plain else inner
                if power.is_odd:
                    yield from [split] if split.is_Add else self._odd_factors(split)
            elif not power.is_even:
                yield inner if power.is_Integer else factor

    def _degree(self, factor: sp.Expr) -> int:
        """1 or 2 for such a polynomial in one state, with constant coefficients. Otherwise 0."""
        moving = symbols_in(factor) & self._moving
        if len(moving) == 1 and moving <= self._states and is_polynomial(factor, *moving):
            for degree in 1, 2:
                if self._is_constant(factor := derivative(factor, *moving)):
                    return 0 if factor == 0 else degree
        return 0

    def _crossings(self, factor: sp.Expr) -> list[_Crossing]:
        if not (degree := self._degree(factor)):
            return []
        (state,) = symbols_in(factor) & self._states
        slope = derivative(factor, state)
        b, c = (part.xreplace({state: sp.S.Zero}) for part in (slope, factor))
        if degree == 1:
            return [_Crossing(factor, -c / b, sign_of(b), is_nonzero(b))]
        a = derivative(slope, state) / 2
        square = b**2 - 4 * a * c
        square = square if holds_sealed(square) else sp.expand(square)
        if square.is_nonpositive:
            return []
        found = []
        for rise in sp.S.NegativeOne, sp.S.One:
            reach = rise * sp.sqrt(square)
            root = (reach - b) / (2 * a)
            if b != 0 and symbols_in(a):  # one root stays finite as `a` goes to 0
                root = Stable(root, if_positive(rise * b, -2 * c / (b + reach), root))
            finite = Branch(above(sp.oo, magnitude(root)), 1, 0) if symbols_in(a) else 1
            found.append(_Crossing(factor, root, rise, is_positive(square) * finite))
        return found


def _shared(edge: Edge, others: Sequence[Edge]) -> sp.Expr:
    """The flag that `others` has this edge too."""
    return any_of(
        other.holds
        * (1 if other.facing == edge.facing else is_positive(other.facing * edge.facing))
        for other in others
        if other[:2] == edge[:2]
    )


def inside_signs(
    parts: Sequence[sp.Expr],
    slopes: Sequence[sp.Expr],
    constants: Sequence[sp.Expr],
    others: Sequence[sp.Expr],
    at_start: DefaultStart,
) -> list[sp.Expr]:
    """The sign that each of `parts` keeps, where their product with the rest is not negative.

    It is the one at the model's start. If the parameters put that outside the domain, or on its
    edge, or carry the roots across it, the call may give another start. The signs at the defaults
    then apply.
    """
    constant = sign_of(sp.Mul(*constants))
    if len(parts) == 1 and not others:
        return [constant]
    values = [*map(at_start, parts)]
    # A part that starts at 0 is taken to grow with its state, unless the product needs a flip.
    usual = [_sign(value or at_start(slope)) for value, slope in zip(values, slopes, strict=True)]
    rest = math.prod(_sign(at_start(other)) for other in others)
    fallbacks = [*map(sp.S, usual)]
    if 0 in values or len(parts) == 1:
        free = values.index(0) if 0 in values else 0
        fallbacks[free] = constant * rest * math.prod(usual) * usual[free]
    elif math.prod(usual) * rest * at_start.choice(constant) < 0:
        fallbacks = [sp.S.One] * len(parts)
    starts = [at_start.formula(factor) for factor in (*parts, *others)]
    inside = constant * sp.Mul(*(sign_of(start) * is_nonzero(start) for start in starts))
    if all(slope.is_number for slope in slopes) and not others and at_start.choice(inside) > 0:
        turned = is_positive(-constant * at_start.choice(constant))
        inside *= any_of([turned, *map(at_start.has_moved, parts)])
    return [
        if_positive(inside, sign_of(start), fallback)
        for start, fallback in zip(starts, fallbacks, strict=False)
    ]


def _sign(value: float) -> int:
    return -1 if value < 0 else 1
