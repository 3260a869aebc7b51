"""Derivatives at kinks, and in the tails of saturating functions."""

import numpy as np
import pytest
import sympy as sp

from sdegen.symbolic.algebra.calculus import derivative
from sdegen.symbolic.algebra.rewrite import to_core

x = sp.Symbol("x", real=True)


def second_derivative(expression):
    return derivative(derivative(to_core(expression), x), x)


@pytest.mark.parametrize(
    ("kinked", "left", "right"),
    [
        (sp.Abs(x) ** 3, 12, 12),
        (sp.sign(x) * x**2, -2, 2),
        (sp.Heaviside(x) * x**3, 0, 12),
        (sp.Max(x, 0) ** 2, 0, 2),
        (sp.Min(x**3, x, 1), -12, 0),
        (sp.floor(x / 3) * x**2, -2, 0),
        (sp.Piecewise((x**2, x < 0), (x**4, x < 3), (0, True)), 2, 48),
    ],
)
def test_kinks_are_differentiated_branch_by_branch(kinked, left, right):
    curvature = second_derivative(kinked)
    assert not curvature.has(sp.DiracDelta)
    assert [curvature.subs(x, at) for at in (-2, 2)] == [left, right]


@pytest.mark.parametrize(
    "saturating", [1 / (2 + 3 * sp.exp(x)), sp.log(1 + sp.exp(x)), sp.sech(x), sp.log(sp.cosh(x))]
)
def test_saturating_functions_do_not_overflow_in_their_tails(saturating):
    curvature = sp.lambdify(x, second_derivative(saturating), "numpy")
    assert curvature(0.3) == pytest.approx(float(saturating.diff(x, 2).subs(x, 0.3)))
    with np.errstate(over="ignore"):
        assert curvature(800.0) == 0
