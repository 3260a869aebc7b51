"""Tables in conditions, assignments, walls, jumps and quantities of the path."""

import math

import numpy as np
import pytest
import sympy as sp

import sdegen
from sdegen import SDE, dt, first_time, poisson, running_max, t, table, when

x, n, kept, a = sp.symbols("x n kept a")


@pytest.fixture(scope="module")
def solver():
    barrier = table("barrier", [0, 2, 2.001, 8], [9, 1, 9, 9], "step")
    line = table("line", [0, 3, 3.001, 3.002, 10], [0, 0, 500, 0, 0])
    size, alarm = table("size", [0, 10], [1, 11]), table("alarm", [0, 50], [0, 1], "step")
    model = SDE(
        {x: dt, n: size(t) * poisson("N", line(t)), kept: 0},
        initial=[0, 0, 0],
        parameters={a: 6},
        walls={x: (None, size(a))},
        events=[
            when(x >= barrier(t - 0.1), {kept: size(x)}, once=True),
            when(alarm(sp.Mod(t, 100)) > 0.5, stop=True),
        ],
        observables={
            "x": x,
            "n": n,
            "kept": kept,
            "met": sp.Min(first_time(x >= barrier(t - 0.1)), t),
            "rose": sp.Min(first_time(line(t) >= 250), t),
            "peak": running_max(line(t)),
            "gap": running_max(x - barrier(t)),
            "end": t,
        },
    )
    return sdegen.build(model)


def means(solver, time, **params):
    result = solver.estimate(time, atol=0.03, params=params, seed=1, threads=1)
    assert result.converged
    return {name: means[0] for name, means in result.mean.items()}


def test_each_use_sees_a_brief_feature(solver):
    found = means(solver, 10)
    assert found.pop("n") == pytest.approx(0.5 * 4.001, abs=0.03)
    truth = {"x": 7, "kept": 3.1, "met": 2.1, "rose": 3.0005, "peak": 500, "gap": 1.001, "end": 10}
    assert found == pytest.approx(truth, rel=1e-9)


def test_a_threshold_is_crossed_just_before_it_jumps_away(solver):
    found = means(solver, 10, barrier=([0, 1.95], [2, 9]), line=np.zeros(5))
    assert (found["met"], found["kept"]) == pytest.approx((2, 3), rel=1e-9)


def test_a_run_without_end_meets_a_late_feature(solver):
    found = means(solver, math.inf, line=([0, 30, 30.001, 30.002], [0, 0, 7, 0]))
    assert (found["end"], found["peak"]) == pytest.approx((50, 7), rel=1e-9)
