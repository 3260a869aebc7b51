"""A change of units changes neither the accuracy nor the cost."""

import math

import pytest
import sympy as sp

import sdegen
from sdegen import SDE, dt, wiener
from tests.toolchain.support import TRUE_ENERGY

TOLERANCE = 0.01


@pytest.fixture(scope="module")
def solver():
    """Multiplicative, square-root and additive noise. States are in `unit`, time in `period`."""
    x, y, z, unit, period = sp.symbols("x y z unit period")
    dW1, dW2, dW3 = (dW / sp.sqrt(period) for dW in wiener("W1 W2 W3"))
    model = SDE(
        {
            x: (1.9 * x - x**3 / unit**2) * dt / period + 2 * x * dW1,
            y: (unit / 4 - y) * dt / period + sp.sqrt(unit * y) * dW2,
            z: -3 * z * dt / period + unit * dW3,
        },
        initial={x: 5 * unit, y: 0, z: 0},
        parameters={unit: 1, period: 1},
        observables={"x": unit * sp.log(1 + (x / unit) ** 2), "y": y, "z": z**2 / unit},
    )
    return sdegen.build(model)


def solve(solver, unit, period):
    params = {"unit": unit, "period": period}
    return solver.estimate(period, atol=TOLERANCE * unit, params=params, seed=1)


@pytest.mark.parametrize(("unit", "period"), [(1e-9, 1), (1, 1e6), (1e12, 1e-9)])
def test_units_do_not_matter(solver, unit, period):
    result = solve(solver, unit, period)
    truth = {"x": TRUE_ENERGY, "y": (1 - math.exp(-1)) / 4, "z": (1 - math.exp(-6)) / 6}
    assert result.converged
    assert {name: mean[0] / unit for name, mean in result.mean.items()} == pytest.approx(
        truth, abs=TOLERANCE
    )
    # Rounding can tip one decision of the search, and one more level doubles the steps.
    assert 0.4 < result.total_steps / solve(solver, 1, 1).total_steps < 2.5
