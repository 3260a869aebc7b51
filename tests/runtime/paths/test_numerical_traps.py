"""Cases in which the method as published stalls, divides by zero or loses its digits."""

import math
import sys

import numpy as np
import pytest


@pytest.mark.parametrize("t0", [-1e9, -3.3, -0.5, 4, 1e9])
@pytest.mark.parametrize("steps", [{"dt": 0.07}, {"step_atol": 1e-4}], ids=str)
def test_paths_land_exactly_on_their_times_from_any_start(walk, t0, steps):
    path = walk.trajectory(t0 + 1, t0=t0, params={"decay": 1}, seed=1, **steps)
    assert (path["t"][0], path["t"][-1]) == (t0, t0 + 1)
    assert (np.diff(path["t"]) > 0).all()
    assert path["y"] == pytest.approx(path["t"] - t0, abs=1e-14)


def test_coefficients_see_absolute_time(walk):
    y = walk.sample([-1, 2], paths=1, t0=-3, params={"ramp": 1})["y"][0]
    assert y == pytest.approx([2 + (1 - 9) / 2, 5 + (4 - 9) / 2], rel=1e-12)


def test_the_shortest_step_still_advances_a_late_clock(walk):
    t0 = 1e9
    path = walk.trajectory(t0 + 1e-4, t0=t0, step_atol=1e-30, params={"decay": 1}, seed=1)
    assert path["t"][-1] == t0 + 1e-4
    assert 0 < np.diff(path["t"]).min() <= np.diff(path["t"]).max() <= 16 * math.ulp(t0)


def test_a_constant_step_that_cannot_advance_the_clock_is_refused(walk):
    with pytest.raises(ValueError, match="dt"):
        walk.estimate(1e9 + 1e-6, t0=1e9, dt=1e-9, paths=1)


@pytest.mark.parametrize("count", [3, 7, 10, 49, 1000])
def test_constant_steps_leave_no_sliver(walk, count):
    assert walk.estimate(1, dt=1 / count, paths=2).steps.tolist() == [count]


def test_a_step_cut_by_an_output_time_does_not_hold_back_the_next(walk):
    keywords = {"paths": 2, "start_atol": 100, "max_step": 0.25, "step_growth": 2}
    assert walk.estimate([0.25 + 1e-6, 1], **keywords).steps.tolist() == [2, 5]


def test_a_mean_that_dwarfs_the_spread_costs_no_digits_and_no_paths(walk):
    near, far = (walk.estimate(1, atol=0.01, dt=1, initial={"x": x}, seed=1) for x in (0, 1e9))
    assert far.stderr["position"] == pytest.approx(near.stderr["position"], rel=1e-6)
    assert far.mean["position"] - 1e9 == pytest.approx(near.mean["position"], abs=1e-6)
    assert far.paths == near.paths


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_the_sample_size_does_not_depend_on_the_unit(walk, unit):
    plain, scaled = (
        walk.estimate(1, atol=0.01 * size, dt=1, params={"sigma": size}, seed=1)
        for size in (1, unit)
    )
    assert scaled.paths == plain.paths
    assert scaled.stderr["position"] / unit == pytest.approx(plain.stderr["position"])


@pytest.mark.parametrize("goal", [{"atol": 1e-12}, {"rtol": 1e-12}], ids=str)
@pytest.mark.parametrize("start", [0, 0.1])
def test_zero_variance_converges_at_once(walk, goal, start):
    result = walk.estimate(1, dt=1, params={"sigma": 0}, initial={"x": start}, **goal)
    assert result.converged
    assert result.paths.tolist() == [10_000]
    assert (result.mean["position"][0], result.error["position"][0]) == (start, 0)


def test_a_zero_mean_under_rtol_alone_gives_up_early(walk):
    with pytest.warns(RuntimeWarning, match="Give atol"):
        result = walk.estimate(1, rtol=1e-3, dt=1, seed=1)
    assert not result.converged
    assert result.paths[0] < 10**7


def test_a_decaying_state_skips_the_subnormal_numbers(walk):
    keywords = {"params": {"sigma": 0, "decay": 0.5}, "initial": {"x": 1}, "scheme": "euler"}
    x = walk.trajectory(1100, dt=1, **keywords)["x"]
    assert x[1000] == 2.0**-1000
    assert ((x == 0) | (x >= sys.float_info.min)).all()
