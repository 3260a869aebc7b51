"""Events that fall on an output time, on the start or on a switch."""

import numpy as np
import pytest
import sympy as sp
from scipy.stats import norm
from sympy.stats import Normal

import sdegen
from sdegen import SDE, at, dt, every, t, table, value_at, when, wiener
from sdegen.stats import sensitivity

x, y, dose, onset, trigger, period = sp.symbols("x y dose onset trigger period")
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


@pytest.fixture(scope="module")
def schedule():
    """Firing k adds, to each sum, what a formula in t should give at exactly k periods."""
    sums = sp.symbols("s0:8")
    rank = table("rank", [0, 1], [0, 1], kind="step")
    amounts = [
        sp.Piecewise((1, t < 6 * period), (0, True)),
        sp.Piecewise((1, t <= 7 * period), (0, True)),
        sp.Piecewise((1, sp.Eq(t, 30 * period)), (0, True)),
        sp.floor(t / period),
        sp.ceiling(t / period),
        sp.Piecewise((1, sp.Mod(t, 3 * period) <= period), (0, True)),
        rank(t),
        sp.Piecewise((1, sp.sqrt(t) >= sp.sqrt(10 * period)), (0, True)),
    ]
    model = SDE(
        dict.fromkeys(sums, 0) | {x: dt},
        initial=[0] * 9,
        parameters={period: 1},
        events=[
            every(period, {s: s + amount for s, amount in zip(sums, amounts, strict=True)}, start=0)
        ],
        observables={s.name: s for s in sums} | {"read": value_at(rank(t), 6 * period)},
    )
    return sdegen.build(model)


@pytest.mark.parametrize("per_year", [10, 12, 49, 52, 252, 365])
@pytest.mark.parametrize("outputs", [[120], [6, 7, 30, 120]], ids=str)
def test_a_firing_is_exactly_on_a_switch_that_it_meets(schedule, per_year, outputs):
    ranks = np.arange(121)
    params = {"period": 1 / per_year, "rank": (ranks / per_year, ranks)}
    result = schedule.estimate(np.divide(outputs, per_year), paths=2, params=params)
    truth = [6, 8, 1, ranks.sum(), ranks.sum(), (ranks % 3 <= 1).sum(), ranks.sum(), 111, 6]
    assert [means[-1] for means in result.mean.values()] == truth


@pytest.mark.parametrize(("per_year", "t0"), [(12, 0), (10, 0.1), (252, 2025)])
def test_the_time_of_a_firing_is_the_fraction_that_it_stands_for(per_year, t0):
    """Some of these paths outlive the times that are planned beforehand."""
    model = SDE(
        {x: 0, y: 0},
        initial=[0, 0],
        parameters={period: 1},
        events=[every(period, {x: x + 1, y: Normal("A", 0, 1)}), when(y >= 1.5, stop=True)],
        observables={"time": t, "count": x},
    )
    params = {"period": 1 / per_year}
    drawn = sdegen.build(model).sample(np.inf, paths=5000, t0=t0, params=params, seed=1)
    assert (drawn["time"] == (round(t0 * per_year) + drawn["count"]) / per_year).all()
