"""Finds the models whose steps need no rule.

In one, no state acts back on those that act on it, and each acts on itself at a constant rate.
Apart from the roots that drive it, its coefficients are polynomials, so that no path can meet a
scale that the others do not.
"""

import graphlib
from collections.abc import Container, Iterable, Mapping, Sequence

import sympy as sp

from sdegen.model.record import Model
from sdegen.symbolic.algebra.calculus import derivative, symbols_in
from sdegen.symbolic.algebra.nodes import Dot
from sdegen.symbolic.algebra.walk import distinct_nodes
from sdegen.symbolic.operators.operators import Operators
from sdegen.symbolic.steps.terms import Coefficients

_DRIVER_SHARE = sp.Rational(1, 4)  # its step is stable, and the rule allows it one as much longer


def feedback_rates(
    coefficients: Mapping[int, Coefficients],
    logarithmic: Container[int],
    states: Sequence[sp.Symbol],
    time: sp.Symbol,
    operators: Operators,
) -> list[sp.Expr] | None:
    """How fast each state acts on itself, in the coordinates that are stepped. None if not tame."""
    entries = {i: [own.drift, *own.sigma.values()] for i, own in coefficients.items()}
    sources = {
        i: {j for own in row for j in operators.states_in(own)} for i, row in entries.items()
    }
    try:
        graphlib.TopologicalSorter({i: own - {i} for i, own in sources.items()}).prepare()
    except graphlib.CycleError:
        return None
    logarithms = {sp.log(state) for i, state in enumerate(states) if i in logarithmic}
    for node in distinct_nodes(entry for row in entries.values() for entry in row):
        if not (_is_arithmetic(node) or node in logarithms) and operators.states_in(node):
            return None
    rates = []
    for i in (i for i in entries if i in sources[i]):
        drift, *noises = slopes = [derivative(entry, states[i]) for entry in entries[i]]
        if i in logarithmic or any(time in symbols_in(s) or operators.states_in(s) for s in slopes):
            return None
        rates.append(sp.Add(sp.Abs(drift, evaluate=False), *(own**2 for own in noises)))
    return rates


def driver_rates(drivers: Iterable[int], model: Model) -> list[sp.Expr] | None:
    """The same for the square-root processes of root_step.py, whose drifts are linear."""
    slopes = [derivative(model.drift[i], model.states[i]) for i in drivers]
    if any(model.time in symbols_in(slope) for slope in slopes):
        return None
    return [_DRIVER_SHARE * sp.Abs(slope, evaluate=False) for slope in slopes]


def _is_arithmetic(node: sp.Basic) -> bool:
    if node.is_Pow:
        return bool(node.exp.is_Integer and node.exp > 0)
    return bool(node.is_Atom or node.is_Add or node.is_Mul) or isinstance(node, Dot)
