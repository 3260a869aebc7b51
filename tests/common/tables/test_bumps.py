"""Under `reuse` or `dt`, a result is as smooth in a table's values as in a parameter."""

import json
import pickle

import numpy as np
import pytest
import sympy as sp

import sdegen
from sdegen import SDE, dt, t, table, when, wiener

S, knocked = sp.symbols("S knocked")
BUMP, FAR_PRICE = 1e-4, 3000.0  # no path comes near that price
STEPS = {"reuse": {"atol": 0.3}, "dt": {"dt": 0.03, "paths": 512}}


def surface(times, prices, smile=0.1):
    """Flat in time, so that a bump makes the first kinks on that axis."""
    axes = [np.linspace(0, 1.1, times), np.geomspace(20, 1.2 * FAR_PRICE, prices)]
    return axes, np.tile(0.2 + smile / (1 + axes[1] / 100), (times, 1))


def local_volatility(kind, data, barrier=False):
    vol = table("vol", *data, kind)
    model = SDE(
        {S: vol(t, S) * S * wiener("W"), knocked: 0},
        initial=[100, 0],
        events=[when(S < 70, {knocked: 1}, once=True)] if barrier else [],
        observables={"call": sp.Max(S - 100, 0) * (1 - knocked)},
    )
    return sdegen.build(model)


def vega(solver, base, how, data, place, bump=BUMP, origin=None):
    axes, values = data[0], data[1].copy()
    values[place] += bump
    same = {"reuse": origin or base} if how == "reuse" else {**STEPS[how], "seed": 1}
    bumped = solver.estimate(1, params={"vol": (axes, values)}, threads=1, **same)
    return (bumped.mean["call"][0] - base.mean["call"][0]) / bump


@pytest.mark.parametrize("how", STEPS)
@pytest.mark.parametrize(
    ("kind", "barrier"), [("linear", False), ("cubic", False), ("step", False), ("linear", True)]
)
def test_a_knot_that_no_path_sees_has_no_vega(kind, barrier, how):
    solver = local_volatility(kind, surface(2, 2), barrier)
    for data in surface(8, 14, smile=0), surface(8, 30), surface(60, 50):
        base = solver.estimate(1, params={"vol": data}, seed=1, threads=1, **STEPS[how])
        assert vega(solver, base, how, data, (3, -1)) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("how", STEPS)
def test_a_long_axis_of_the_solvers_own_table_keeps_its_few_steps(how):
    data = surface(2000, 6)
    solver = local_volatility("linear", data)
    base = solver.estimate(1, seed=1, threads=1, **STEPS[how])
    assert base.steps[0] < 500
    assert vega(solver, base, how, data, (700, -1)) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("how", STEPS)
def test_each_time_of_a_flat_surface_has_its_share_of_the_vega(how):
    data = surface(12, 2, smile=0)
    solver = local_volatility("linear", data)
    steps = STEPS[how] | ({"paths": 40_000} if how == "dt" else {"atol": 0.03})
    base = solver.estimate(1, seed=1, threads=1, **steps)
    black_scholes = 100 * np.exp(-(0.1**2) / 2) / np.sqrt(2 * np.pi)
    for knot in 2, 7:  # its hat function has an area of 0.1
        # One path's share has a deviation of about 25, so the standard error is at most 0.13.
        found = vega(solver, base, "reuse", data, knot)
        assert found == pytest.approx(0.1 * black_scholes, abs=0.5)


def test_far_from_the_reused_table_it_is_smooth_too():
    data, far = surface(8, 14), surface(8, 14, smile=0.37)
    solver = local_volatility("cubic", data)  # at a kink, a step jumps with any parameter too
    searched = solver.estimate(1, atol=0.1, seed=1, threads=1)
    base = solver.estimate(reuse=searched, params={"vol": far[1]}, threads=1)
    slopes = [vega(solver, base, "reuse", far, (3, 4), bump, searched) for bump in (1e-4, 1e-7)]
    assert slopes[0] > 0.5 and slopes[1] == pytest.approx(slopes[0], rel=0.01)


def test_the_options_of_a_bumped_run_repeat_it():
    data = surface(60, 50)
    solver = local_volatility("linear", data, barrier=True)
    searched = solver.estimate(1, atol=0.2, seed=1, threads=1)
    data[1][20, 15] += BUMP
    bumped = solver.estimate(reuse=searched, params={"vol": data[1]}, threads=1)
    stored = json.loads(json.dumps(pickle.loads(pickle.dumps(bumped)).to_dict()))
    assert solver.estimate(**stored["options"]).mean == bumped.mean


def test_a_table_of_zeros_has_no_slope_past_the_horizon():
    shift = table("shift", np.arange(100) / 10, np.zeros(100), kind="step")
    solver = sdegen.build(SDE({S: (shift(t) - S**3) * dt + wiener("W")}, initial=[1]))
    base = solver.estimate(1, atol=0.01, seed=1)
    bumped = solver.estimate(reuse=base, params={"shift": BUMP * (np.arange(100) == 90)})
    assert bumped.mean["S"] == pytest.approx(base.mean["S"], abs=1e-3 * BUMP)


def test_constant_steps_do_not_land_on_every_knot_of_every_period():
    days = np.linspace(0, 1, 366)
    season = table("season", days, np.sin(2 * np.pi * days), "cubic")
    model = SDE({S: (season(sp.Mod(t, 1)) - S) * dt + wiener("W")}, initial=[0])
    solver, call = sdegen.build(model), {"dt": 0.1, "paths": 256, "seed": 1}
    base = solver.estimate(20, **call)
    assert base.steps[0] < 1000
    bumped = np.sin(2 * np.pi * days) + BUMP * (np.arange(366) == 100)
    moved = solver.estimate(20, params={"season": (days, bumped)}, **call)
    assert moved.steps[0] == base.steps[0]
    assert abs(moved.mean["S"][0] - base.mean["S"][0]) < BUMP
