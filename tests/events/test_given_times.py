"""Events that fall on an output time or on the start, as the search and its pilots see them."""

import numpy as np
import pytest
import sympy as sp
from scipy.stats import norm
from sympy.stats import Normal

import sdegen
from sdegen import SDE, at, dt, every, when, wiener
from sdegen.stats import sensitivity

x, y, dose, onset, trigger = sp.symbols("x y dose onset trigger")
RARE = 4  # standard deviations


@pytest.fixture(scope="module")
def solver():
    model = SDE(
        {x: -x * dt + wiener("W"), y: 0},
        initial=[0, 0],
        parameters={dose: 1, onset: 100, trigger: -100},
        events=[
            every(1, {x: x + dose}),
            at(onset, {y: Normal("A", 0, 1)}),
            when(x <= trigger, {y: Normal("B", 0, 1)}, once=True),
        ],
        observables={"slope": sensitivity(x > 1.5, dose), "rare": y > RARE},
    )
    return sdegen.build(model)


def test_a_sensitivity_where_an_event_falls_on_every_output(solver):
    times = np.arange(1, 13)
    doses = np.expm1(-times) / np.expm1(-1)
    deviation = np.sqrt(-np.expm1(-2 * times) / 2)
    truth = doses * norm.pdf(1.5, doses, deviation)
    result = solver.estimate(
        times, observables="slope", atol=0.25, confidence=0.999, max_paths=1e5, seed=1
    )
    assert result.converged and not result.notes
    assert np.all(abs(result.mean["slope"] - truth) <= result.error["slope"])


@pytest.mark.parametrize("params", [{"onset": 0}, {"trigger": 0}], ids=str)
def test_a_draw_at_the_start_makes_the_start_random(solver, params):
    result = solver.estimate(0, observables="rare", atol=0.01, params=params, seed=1)
    assert abs(result.mean["rare"][0] - norm.sf(RARE)) <= result.error["rare"][0]


def test_a_later_draw_leaves_the_start_certain(solver):
    params = {"onset": 0.25, "trigger": -0.1}
    result = solver.estimate([0, 0.5], observables="rare", atol=0.01, params=params, seed=1)
    assert result.mean["rare"][0] == result.error["rare"][0] == 0 and not result.notes
