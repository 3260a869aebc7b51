"""A drift that takes a state to its bound in finite time, as in a tank that drains."""

import math

import numpy as np
import pytest
import sympy as sp

import sdegen
from sdegen import SDE, dt, first_time, t, when, wiener

x, y, noise = sp.symbols("x y noise")


@pytest.fixture(scope="module")
def tanks():
    """√x falls at the rate 1/2, and y at the rate 1."""
    model = SDE(
        {x: -sp.sqrt(x) * dt + noise * x * wiener("W"), y: -dt},
        initial=[1, 1],
        parameters={noise: 0},
        bounds={y: (0, None)},
        observables={"empty": x <= 0, "y is empty": sp.Min(first_time(y <= 0), t)},
    )
    return sdegen.build(model)


@pytest.mark.parametrize("step", [0.07, 0.3, 0.01])
def test_constant_steps_reach_the_bound(tanks, step):
    assert tanks.sample([1.5, 3], paths=1, dt=step)["empty"].tolist() == [[0, 1]]


def test_a_search_reaches_it_under_noise_in_few_steps(tanks):
    result = tanks.estimate(4, observables="empty", params={"noise": 0.1}, atol=0.02, seed=1)
    assert result.mean["empty"][0] == pytest.approx(1, abs=0.02) and result.steps[0] < 2000


@pytest.mark.parametrize("start", np.linspace(0.9, 1, 9)[:-1])
def test_the_time_at_which_a_bound_is_met_does_not_stick_to_a_node(tanks, start):
    result = tanks.estimate(2, observables="y is empty", initial={"y": start}, atol=1e-3, seed=1)
    assert result.mean["y is empty"][0] == pytest.approx(start, abs=1e-3)


@pytest.mark.parametrize(
    ("change", "start", "condition", "time"),
    [
        (-sp.sqrt(x) * dt + noise * sp.sqrt(x) * wiener("W"), 1, x <= 0, 2),
        ((1 - x) ** sp.Rational(2, 3) * dt, 0, x >= 1, 3),  # its last moves are near rounding
    ],
    ids=["noise switched off", "upper bound"],
)
def test_a_path_stops_on_its_bound(change, start, condition, time):
    model = SDE(
        {x: change},
        initial=start,
        parameters={noise: 0},
        events=[when(condition, stop=True)],
        observables={"time": t},
    )
    result = sdegen.build(model).estimate(math.inf, atol=1e-4, max_steps=1e5, seed=1)
    assert result.mean["time"][0] == pytest.approx(time, abs=1e-4)
