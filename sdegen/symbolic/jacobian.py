"""The drift's Jacobian, for the implicit scheme.

It is derived as its product with one direction, which is no longer than the drift itself. The
kernel takes a few such products, each of which gives many columns.
"""

from typing import NamedTuple

import sympy as sp

from sdegen.model.symbols import slot
from sdegen.symbolic.algebra.calculus import symbols_in
from sdegen.symbolic.ito import ItoForm
from sdegen.symbolic.operators.operators import Operators


class Jacobian(NamedTuple):
    """Of the states that are stepped. The entry of `direction` after theirs is that of time."""

    products: tuple[sp.Expr, ...]  # by state: the change of its drift along `direction`
    pattern: tuple[tuple[int, ...], ...]  # by state: those that its drift uses
    linear: bool  # it is constant, and no noise depends on a state


def derive_jacobian(ito: ItoForm, operators: Operators, smooth: bool) -> Jacobian | None:
    """None if no drift depends on a state that moves, so that the model cannot be stiff."""
    model, stepped = ito.model, ito.hidden.stepped
    drifts = model.drift[:stepped]
    pattern = tuple(tuple(j for j in operators.states_in(own) if j < stepped) for own in drifts)
    if ito.hidden.exact or not any(pattern):
        return None
    direction = {state: slot("direction", j) for j, state in enumerate(model.states[:stepped])}
    products = operators.along(drifts, direction)
    linear = (
        smooth
        and all(symbols_in(own).isdisjoint([model.time, *model.states]) for own in products)
        and not any(map(operators.states_in, model.diffusion.values()))
    )
    if any(model.time in symbols_in(own) for own in drifts):
        products = operators.along(drifts, direction | {model.time: slot("direction", stepped)})
    return Jacobian(products, pattern, linear)
