"""Removable singularities and overflowing intermediates, through a compiled solver."""

import math

import numpy as np
import pytest
from sympy import Symbol, exp, log

import sdegen
from sdegen import SDE, dt, t, wiener
from tests.symbolic.fragile_formulas import FORMULAS, N, Y, n, parsed, true_value, x, y

CHOSEN = [
    "0.01*(x + 55)/(1 - exp(-(x + 55)/10))",
    "coth(x) - 1/x",
    "log(1 + exp(x - 1000.0))",
    "exp(x)/(exp(x) + exp(y) + exp(x*y/2))",
    "x**n/(y**n + x**n)",
]
STEP = 0.25
dW = wiener("W")


@pytest.fixture(scope="module")
def solver():
    """Each formula has a state of its own, and is both observed and integrated."""
    states = [Symbol(f"x{j}") for j in range(len(CHOSEN))]
    rates = {text: parsed(text).subs(x, state) for text, state in zip(CHOSEN, states, strict=True)}
    differentials = dict.fromkeys(states, dW) | {f"∫ {text}": rates[text] * dt for text in CHOSEN}
    model = SDE(
        differentials | {"start": 0, x: 0},
        initial=dict.fromkeys(differentials, 1) | {"start": (1 - exp(-3 * y)) / y, x: 0},
        parameters={y: Y, n: N},
        observables=rates | {"entropy": -x * log(x), "annuity": (1 - exp(-y * t)) / (y * t)},
        bounds=dict.fromkeys(states, (None, None)),
    )
    return sdegen.build(model)


@pytest.mark.parametrize(("j", "text"), list(enumerate(CHOSEN)))
def test_one_step_holds_the_value_and_two_derivatives(solver, j, text):
    points, degree = FORMULAS[text], 24  # whole, as noise takes the states below 0
    value, slope, curvature = (
        np.array([true_value(text, at, by, degree) for at in points]) for by in [(), (x,), (x, x)]
    )
    drawn = solver.sample(
        [0, STEP],
        paths=len(points),
        initial={f"x{j}": points, f"∫ {text}": 0},
        params={"n": degree},
        dt=STEP,
        seed=1,
    )
    assert drawn[text][:, 0] == pytest.approx(value, rel=1e-11, abs=1e-30)
    moved = drawn[f"x{j}"][:, 1] - points
    step = STEP * (value + slope * moved / 2 + STEP * curvature / 4)
    assert drawn[f"∫ {text}"][:, 1] == pytest.approx(step, rel=1e-9, abs=1e-14)


@pytest.mark.parametrize("rate", [0, 1e-17, -1e-9, 0.02, 2])
def test_a_parameter_or_the_time_on_the_singularity(solver, rate):
    drawn = solver.sample([0, 3], paths=1, params={"y": rate, "n": 2}, dt=1, seed=1)
    mean = -math.expm1(-3 * rate) / (3 * rate) if rate else 1
    assert drawn["start"][0] == pytest.approx([3 * mean] * 2, rel=1e-14)
    assert drawn["annuity"][0] == pytest.approx([1, mean], rel=1e-14)


def test_entropy_at_zero(solver):
    drawn = solver.sample(0, paths=2, initial={"x": [0, 0.5]}, seed=1)
    assert drawn["entropy"][:, 0] == pytest.approx([0, math.log(2) / 2], rel=1e-15)
