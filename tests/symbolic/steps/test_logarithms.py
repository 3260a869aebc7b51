"""States whose coefficients are proportional to them, stepped in their logarithms."""

import math

import numpy as np
import pytest
from sympy import Piecewise, log, sqrt, symbols
from sympy.stats import Uniform

import sdegen
from sdegen import SDE, dt, t, wiener
from sdegen.driver import derivation_of

x, y, w, area = symbols("x y w area")
dW1, dW2 = wiener("W1 W2")


@pytest.mark.parametrize(
    ("differentials", "states"),
    [
        ({x: (x - x**3) * dt + x * dW1, y: x * dt}, (0,)),
        ({x: x * (1 - y) * dt + x * dW1, y: y * (x - 1) * dt + y * y * dW2}, (0, 1)),
        ({x: -x * log(x) * dt + x * dW1}, (0,)),
        ({x: (1 - x) * dt + x * dW1}, None),
        ({x: x * Piecewise((1 - 2 / x, t < 5), (1, True)) * dt + x * dW1}, None),  # it crosses 0
        ({x: x / (1 + x) * dt + x * dW1}, (0,)),
        ({x: x * dW1, y: sqrt(y * (2 - y)) * dW2}, None),  # y needs the step for a bound
    ],
)
def test_which_states_qualify(differentials, states):
    found = derivation_of(SDE(differentials, initial=[1] * len(differentials))).logarithmic
    assert (found and found.states) == states


@pytest.fixture(scope="module")
def solver():
    model = SDE(
        {x: 0.3 * x * dt + 0.8 * x * dW1, w: dW1, area: x * dt, y: -2 * y * log(y) * dt + y * dW2},
        initial={x: 2, w: 0, area: 0, y: 0.1},
        observables={"x": x, "area": area, "log y": log(y)},
    )
    return sdegen.build(model)


@pytest.mark.parametrize("start", [2, -3, 0])
def test_geometric_brownian_motion_is_exact_in_one_step(solver, start):
    drawn = solver.sample(0.5, paths=100, dt=1, logarithmic=True, initial={"x": start}, seed=1)
    assert drawn["x"] == pytest.approx(start * np.exp(-0.01 + 0.8 * drawn["w"]), rel=1e-14)


def test_the_order_is_two(solver):
    truth = {
        "area": 2 * math.expm1(0.3) / 0.3,
        "log y": (math.log(0.1) + 0.25) * math.exp(-2) - 0.25,
    }
    runs = [
        solver.estimate(1, dt=step, paths=2**20, logarithmic=True, sampling="sobol", seed=1)
        for step in (1 / 4, 1 / 8)
    ]
    for name, value in truth.items():
        coarse, fine = (run.mean[name][0] - value for run in runs)
        assert abs(fine) > 8 * runs[1].stderr[name][0]
        assert math.log2(coarse / fine) == pytest.approx(2, abs=0.35)


def test_a_search_uses_it_unless_told_not_to_and_given_steps_do_not(solver):
    assert solver.estimate(1, atol=0.1, seed=1).options["logarithmic"]
    for keywords in {"logarithmic": False}, {"scheme": "euler"}, {"weighted": True}:
        assert not solver.estimate(1, atol=0.1, seed=1, **keywords).options["logarithmic"]
    plain, told = (
        solver.sample(1, paths=5, dt=0.5, seed=1, logarithmic=flag) for flag in (None, False)
    )
    np.testing.assert_equal(plain, told)


@pytest.mark.parametrize("keywords", [{"scheme": "euler"}, {"weighted": True}, {"norm": "l2"}])
def test_it_is_refused_beside_what_has_no_such_form(solver, keywords):
    with pytest.raises(ValueError, match=f"logarithmic.*{next(iter(keywords))}"):
        solver.estimate(1, logarithmic=True, **keywords)


def test_a_random_start_below_the_bound_stays_at_it():
    model = SDE({x: -x * log(x) * dt + 0.3 * x * dW1}, initial={x: Uniform("U", -1, 1)})
    result = sdegen.build(model).estimate(1, atol=0.002, seed=1)
    decay = math.exp(-1)  # log x is Gaussian, and starts at that of a uniform variate
    truth = math.exp(-0.045 * (1 - decay) + 0.09 * (1 - decay**2) / 4) / (1 + decay) / 2
    assert result.converged and result.mean["x"][0] == pytest.approx(truth, abs=0.002)
