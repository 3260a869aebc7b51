"""How soon a path may carry a function of its state over some distance."""

import sympy as sp

from sdegen.model.record import Model
from sdegen.symbolic.calculus import Operators
from sdegen.symbolic.nodes import magnitude
from sdegen.symbolic.step_rule import thresholds

_TINY = 1e-150  # keeps 0/0 out of the rate at a distance of 0
# Paths that stop on arrival do not linger, so a layer can be thin at a logarithmic cost.
_THIN_LAYER = 0.01


def variance_rate(function: sp.Expr, operators: Operators) -> sp.Expr:
    """Σₖ (Lₖ function)²."""
    return sp.Add(*(entry**2 for entry in operators.lk(function).values()))


def approach_rate(
    function: sp.Expr, distance: sp.Expr, caution: sp.Expr | int, operators: Operators
) -> sp.Expr:
    """One over the step whose drift, or √caution deviations of whose noise, cover `distance`."""
    distance += _TINY
    speed = operators.along_drift(function)
    bend = operators.l0(function) - speed  # moves x² where its slope is 0
    by_noise = variance_rate(function, operators) / distance + magnitude(bend)
    return (caution * by_noise + magnitude(speed)) / distance


def layers(function: sp.Expr, model: Model, operators: Operators) -> tuple[sp.Expr, sp.Expr]:
    """A thin and a thick range of `function`. They shrink as the tolerances, and their roots."""
    thin = thick = sp.S.Zero
    for i, slope in operators.gradient(function).items():
        d, e = thresholds(model.states[i], i)
        thin, thick = thin + magnitude(slope) * d, thick + magnitude(slope) * e
    return sp.Mul(_THIN_LAYER, thin, evaluate=False), thick
