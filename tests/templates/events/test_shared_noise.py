"""The joint law of the peaks of monitors that share a noise."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy.special import ndtr

import sdegen
from problems.coverage import measure_coverage
from problems.traps.shared_noise import SHARED_NOISE, TOLERANCES, neither_reaches
from sdegen import SDE, dt, first_time, running_max, running_min, t, wiener

x, y, z, rho, top = sp.symbols("x y z rho top")
dW, dZ = wiener("W Z")
BY_SHARING = {
    "oblique": SDE(
        {x: dW, y: dZ},
        initial=[0, 0],
        parameters={rho: 0.5},
        correlation={(dW, dZ): rho},
        observables={
            "joint": (running_max(x) - running_max(y)) ** 2,
            "first": running_max(x),
            "second": running_max(y),
        },
    ),
    "parallel": SDE(
        {x: dW},
        initial=[0],
        observables={
            "joint": (running_max(x) - running_min(x)) ** 2,
            "first": running_max(x),
            "second": -running_min(x),
        },
    ),
}


@pytest.fixture(scope="module", params=BY_SHARING)
def extremes(request):
    return sdegen.build(BY_SHARING[request.param])


def run_levels(solver, *steps):
    """The first level alone, and then the difference of each from the one before."""
    paths = 2**18
    levels = [
        {
            "level": number,
            "paths": paths,
            "skeleton": {"knots": [0, 1], "intervals": [count]},
            "steps": {"dt": 1 / count},
        }
        for number, count in enumerate(steps)
    ]
    keywords = levels[-1]["steps"] | {"paths": paths * len(steps), "levels": levels}
    return solver.estimate(1, sampling="sobol", seed=1, **keywords)


def test_a_difference_shows_all_that_two_levels_differ_by(extremes):
    coarse, fine, summed = (run_levels(extremes, *steps) for steps in ([1], [2], [1, 2]))
    assert [level["kind"] for level in summed.levels] == ["alone", "difference"]
    for name in summed.mean:
        noise = math.hypot(summed.stderr[name][0], fine.stderr[name][0])
        assert abs(summed.mean[name][0] - fine.mean[name][0]) < 4 * noise
        if name == "joint":
            assert abs(coarse.mean[name][0] - fine.mean[name][0]) > 8 * noise
        else:  # each on its own is exact at any step
            assert abs(summed.mean[name][0] - math.sqrt(2 / math.pi)) < 4 * noise


@pytest.fixture(scope="module")
def barriers():
    model = SDE(
        {x: dW, y: dZ, z: 0.1 * z * dt + z * (0.6 * dW - 0.2 * dZ)},
        initial=[0, 0, 1],
        parameters={rho: 0.5, top: 0.4},
        correlation={(dW, dZ): rho},
        observables={
            "x by max": running_max(x) >= top,
            "x by time": first_time(x >= top) <= t,
            "y by max": running_max(y) >= top,
            "y by time": first_time(y >= top) <= t,
            "z by max": running_min(z) <= 0.8,
            "z by time": first_time(z <= 0.8) <= t,
            "neither": first_time((x >= top) | (y >= top)) > t,
        },
    )
    return sdegen.build(model)


@pytest.mark.parametrize("correlation", [-1, -0.7, 0, 0.9, 1])
@pytest.mark.parametrize("steps", [{"dt": 0.5}, {"step_rtol": 0.1, "sampling": "sobol"}], ids=str)
def test_an_extreme_and_a_first_time_agree_on_every_path(barriers, correlation, steps):
    drawn = barriers.sample(1, paths=2048, params={"rho": correlation}, seed=1, **steps)
    for name in "xyz":
        assert 0.3 < drawn[f"{name} by max"].mean() < 0.9
        assert np.array_equal(drawn[f"{name} by max"], drawn[f"{name} by time"])


@pytest.mark.parametrize("correlation", [-0.5, 0, 0.8])
def test_two_barriers_have_their_joint_law(barriers, correlation, assert_mean):
    drawn = barriers.sample(1, paths=20_000, params={"rho": correlation}, dt=0.02, seed=1)
    assert_mean(drawn["neither"], neither_reaches(0.4, correlation))
    assert_mean(drawn["y by time"], 2 * ndtr(-0.4))


def test_a_path_does_not_depend_on_its_neighbours(barriers):
    many = barriers.sample(1, paths=100, seed=1, dt=0.25)
    for path in 0, 5, 99:
        assert barriers.trajectory(1, path=path, seed=1, dt=0.25)["z"][-1] == many["z"][path]


@pytest.mark.parametrize("name", ["two maxima", "unrelated floors"])
def test_the_search_meets_its_tolerance(name):
    case = SHARED_NOISE[name]
    coverage = measure_coverage(sdegen.build(case.model), case, TOLERANCES[name], range(2))
    assert coverage.within == coverage.quiet == 2
