"""Finds each state's bounds: those declared, and those that roots and logarithms make plain."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from sdegen.errors import ModelError
from sdegen.model.notation import text_of
from sdegen.model.record import Model
from sdegen.model.sharing import holds_sealed, substituted
from sdegen.symbolic.algebra.calculus import derivative, is_polynomial, symbols_in
from sdegen.symbolic.algebra.nodes import Select, is_gate
from sdegen.symbolic.normalising.start import DefaultStart
from sdegen.symbolic.stable.series import order_at
from sdegen.symbolic.stable.zeros import Zero, possible_poles

_LONGEST_FACTORED = 60  # operations; factoring is slow on long expressions
_MOST_CANCELLING = 12  # symbols; a sum in more is a coupling, and slow to expand


class Bound(NamedTuple):
    """One end of a state's range."""

    state: int
    side: int  # +1 for a lower bound, -1 for an upper one
    value: sp.Expr
    cause: sp.Expr | None  # the root or logarithm that it was inferred from
    singular: bool  # a coefficient may be infinite or 0/0 on it
    noiseless: bool  # the state's noise vanishes on it
    reached: bool  # it does so as a root, which lets paths get there
    absorbing: bool  # and Itô's drift is known to vanish too


class _Edge(NamedTuple):
    """Where one factor under a root or a logarithm changes sign."""

    state: sp.Symbol
    side: int
    root: sp.Expr
    cause: sp.Expr
    unless_whole: sp.Expr | None  # an exponent made of parameters


def find_bounds(
    model: Model, drift: Sequence[sp.Expr], diffusion: Mapping[tuple[int, int], sp.Expr]
) -> tuple[Bound, ...]:
    """All bounds, by state. Declaring a state's bounds turns inference off for it."""
    finder = _EdgeFinder(model, drift)
    edges: dict[tuple[sp.Symbol, int], list[_Edge]] = {}
    for coefficient in [*drift, *diffusion.values()]:
        for edge in finder.edges_in(coefficient):
            edges.setdefault((edge.state, edge.side), []).append(edge)
    noises: list[list[sp.Expr]] = [[] for _ in model.states]
    for (i, _), entry in diffusion.items():
        noises[i].append(entry)
    bounds = []
    for i, state in enumerate(model.states):
        for end, side in enumerate((1, -1)):
            side_edges = edges.get((state, side), [])
            if i in model.bounds:
                value = root = model.bounds[i][end]
                cause = None
            elif side_edges:
                tightest = max(side_edges, key=lambda edge: edge.side * finder.at_start(edge.root))
                value, root, cause = _tightest(side_edges, side), tightest.root, tightest.cause
            else:
                continue
            if value is not None:
                # Stratonovich's correction holds a derivative of the noise.
                corrected = model.calculus == "stratonovich"
                singular = corrected or any(isinstance(edge.cause, sp.log) for edge in side_edges)
                noiseless = bool(noises[i]) and all(_vanishes(n, state, root) for n in noises[i])
                # Noise that vanishes smoothly never takes a path to the bound.
                reached = noiseless and not all(is_polynomial(n, state) for n in noises[i])
                absorbing = reached and not corrected and _vanishes(drift[i], state, root)
                bounds.append(Bound(i, side, value, cause, singular, noiseless, reached, absorbing))
    return tuple(bounds)


def _tightest(edges: list[_Edge], side: int) -> sp.Expr:
    values = list(dict.fromkeys(map(_value, edges)))
    # A root that always applies makes a conditional one at the same place redundant.
    values = [v for v in values if not (isinstance(v, Select) and v.args[2] in values)]
    return (sp.Max if side > 0 else sp.Min)(*values, evaluate=all(v.is_number for v in values))


def _value(edge: _Edge) -> sp.Expr:
    """The bound that an edge sets. x**n sets none while the parameter n is a whole number."""
    exponent = edge.unless_whole
    if exponent is None:
        return edge.root
    whole = sp.Eq(exponent, sp.floor(exponent, evaluate=False), evaluate=False)
    return Select(whole, -edge.side * sp.oo, edge.root)


def _vanishes(entry: sp.Expr, state: sp.Symbol, root: sp.Expr) -> bool:
    if isinstance(entry, Select):
        return all(_vanishes(arm, state, root) for arm in entry.args[1:])
    if state not in symbols_in(entry):
        return bool(entry == 0)
    if entry.is_Mul and possible_poles(entry) and order_at(entry, Zero(state, root)) == 0:
        return False  # a denominator may vanish too, as in x / (1 - exp(-x))
    if entry.is_Mul or entry.is_Add:
        found = [_vanishes(argument, state, root) for argument in entry.args]
        if any(found) if entry.is_Mul else all(found):
            return True
    if entry.is_Pow and not entry.exp.is_negative:
        return _vanishes(entry.base, state, root)
    if not is_polynomial(entry, state):
        return False
    rest = substituted(entry, {state: root})
    if holds_sealed(rest) or (rest.is_Add and len(symbols_in(rest)) > _MOST_CANCELLING):
        return False
    return bool(sp.expand(rest).is_zero)


class _EdgeFinder:
    """Reads the domain off the coefficients. The default start tells which side is inside."""

    def __init__(self, model: Model, drift: Sequence[sp.Expr]) -> None:
        self._states = frozenset(model.states)
        self._moving = self._states | {model.time}
        self._declared = {model.states[i] for i in model.bounds}
        self._drift = dict(zip(model.states, drift, strict=True))
        self.at_start = DefaultStart(model)
        self._found: dict[sp.Expr, list[_Edge]] = {}

    def edges_in(self, node: sp.Expr) -> list[_Edge]:
        """The edges that `node` needs whichever branch it takes."""
        if node not in self._found:
            self._found[node] = self._search(node) if symbols_in(node) & self._states else []
        return self._found[node]

    def _search(self, node: sp.Expr) -> list[_Edge]:
        if isinstance(node, Select):
            arms = [self.edges_in(arm) for arm in node.args[1:] if arm != 0]
            shared = set.intersection(*({edge[:3] for edge in arm} for arm in arms))
            tested = symbols_in(node.args[0])
            return [edge for edge in arms[0] if edge[:3] in shared and edge.state not in tested]
        edges = [edge for argument in node.args for edge in self.edges_in(argument)]
        if node.is_Mul:
            tested = frozenset().union(*map(symbols_in, filter(is_gate, node.args)))
            edges = [edge for edge in edges if edge.state not in tested]
        if isinstance(node, sp.log) or (node.is_Pow and not node.exp.is_integer):
            edges += self._edges_of_base(node)
        return list(dict.fromkeys(edges))

    def _edges_of_base(self, cause: sp.Expr) -> Iterator[_Edge]:
        base = cause.args[0]
        names = symbols_in(cause.exp) if cause.is_Pow else frozenset()
        unless_whole = cause.exp if names and not names & self._moving else None
        factors = list(self._odd_factors(base))
        lines = {factor: line for factor in factors if (line := self._as_line(factor))}
        # A factor that starts at 0 is taken to grow with its state, unless the base needs a flip.
        signs = {
            f: self.at_start(f) or self.at_start(lines[f][1] if f in lines else f) for f in factors
        }
        negative = math.prod(math.copysign(1, sign) for sign in signs.values() if sign) < 0
        for factor, (state, slope, root) in lines.items():
            if any(
                self._also_vanishes(other, state, root) for other in factors if other not in lines
            ):
                continue
            side = 1 if signs[factor] * self.at_start(slope) > 0 else -1
            if negative and self.at_start(factor) == 0:
                side, negative = -side, False
                self._check_drift_stays_inside(cause, state, side)
            elif negative and all(self.at_start(other) != 0 for other in lines):
                side = 1 if self.at_start(slope) > 0 else -1  # the start is outside the domain
            yield _Edge(state, side, root, cause, unless_whole)

    def _odd_factors(self, base: sp.Expr) -> Iterator[sp.Expr]:
        for factor in sp.Mul.make_args(base):
            inner, power = factor.as_base_exp()
            if power.is_Integer and inner.is_Add and not self._as_line(inner):
                plain = not holds_sealed(inner) and inner.is_rational_function()
                plain = plain and inner.count_ops() <= _LONGEST_FACTORED
                split = sp.factor(sp.nsimplify(inner, rational=True)) if plain else inner
                if power.is_odd:
                    yield from (
                        self._between_roots(inner) if split.is_Add else self._odd_factors(split)
                    )
            elif not power.is_even:
                yield inner if power.is_Integer else factor

    def _between_roots(self, factor: sp.Expr) -> list[sp.Expr]:
        """The two linear factors of an arch such as a - x**2, or else `factor` alone."""
        moving = symbols_in(factor) & self._moving
        if len(moving) != 1 or not moving <= self._states:
            return [factor]
        (state,) = moving
        if not is_polynomial(factor, state) or sp.degree(factor, state) != 2:
            return [factor]
        a, b, c = sp.Poly(factor, state).all_coeffs()
        # `factor` may have had a minus sign taken out, so the start tells which way is up.
        if not self.at_start(a) * self.at_start(factor) < 0:
            return [factor]
        centre = -b / (2 * a)
        reach = sp.sqrt(centre**2 - c / a)
        return [a, state - (centre - reach), state - (centre + reach)]

    def _as_line(self, factor: sp.Expr) -> tuple[sp.Symbol, sp.Expr, sp.Expr] | None:
        """(state, slope, root) if `factor` is linear in one state and constant otherwise."""
        moving = symbols_in(factor) & self._moving
        if len(moving) != 1 or not moving <= self._states:
            return None
        (state,) = moving
        slope = derivative(factor, state)
        if state in symbols_in(slope) or not is_polynomial(factor, state):
            return None
        if not abs(self.at_start(slope)) > 0:
            return None
        return state, slope, -factor.xreplace({state: sp.S.Zero}) / slope

    def _also_vanishes(self, factor: sp.Expr, state: sp.Symbol, root: sp.Expr) -> bool:
        """Whether `factor` changes sign along with the state's own, as in sqrt(x * tanh(x))."""
        if symbols_in(factor) & self._moving != {state}:
            return False
        return not abs(self.at_start(factor.xreplace({state: root}))) > 0

    def _check_drift_stays_inside(self, cause: sp.Expr, state: sp.Symbol, side: int) -> None:
        if state not in self._declared and side * self.at_start(self._drift[state]) < 0:
            base = text_of(cause.args[0])
            raise ModelError(
                f"{text_of(cause)} is undefined just beyond the initial value of {state}, where "
                f"the drift leads. Write Max({base}, 0) in place of {base}."
            )
