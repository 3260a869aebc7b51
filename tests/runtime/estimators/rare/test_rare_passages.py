"""Passages that take very long, and the cases in which one window cannot stand for the rest."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from sympy import exp, sqrt, symbols

import sdegen
from sdegen import SDE, dt, first_time, running_max, t, time_integral, when, wiener
from sdegen.stats import quantile, std

x, level = symbols("x level")
RELAXING = {x: -x * dt + sqrt(2) * wiener("W")}
LEVEL = 6


def mean_time():
    def inner(y):
        return math.exp(y * y / 2) * math.sqrt(math.pi / 2) * math.erfc(-y / math.sqrt(2))

    return quad(inner, 0, LEVEL)[0]


def assert_near(result, name, truth):
    assert (abs(result.mean[name] - truth) <= 1.5 * result.error[name] + 1e-9 * abs(truth)).all()


def test_one_run_gives_the_whole_law_of_the_exit():
    life = mean_time()
    truth = {
        "time": life,
        "deviation": life,
        "median": life * math.log(2),
        "discount": 1 / (1 + life * 1e-8),
        "soon": -math.expm1(-1e4 / life),
        "energy": life,
        "place": LEVEL,
    }
    observables = [t, std(t), quantile(t, 0.5), exp(-1e-8 * t), t < 1e4, time_integral(x**2), x]
    model = SDE(
        RELAXING,
        initial=[0],
        events=[when(x >= LEVEL, stop=True)],
        observables=dict(zip(truth, observables, strict=True)),
    )
    result = sdegen.build(model).estimate(math.inf, rtol=0.25, seed=1)
    assert (result.converged, result.notes) == (True, [])
    assert len({event["rate"] for event in result.rare}) == 1
    for name, value in truth.items():
        assert_near(result, name, value)


@pytest.mark.parametrize("reached", [first_time(x >= LEVEL) <= t, running_max(x) >= LEVEL])
def test_a_long_span_needs_no_stop(reached):
    times = np.array([1e6, 1e8])
    solver = sdegen.build(SDE(RELAXING, initial=[0], observables={"reached": reached}))
    result = solver.estimate(times, rtol=0.25, seed=1)
    assert result.converged
    assert_near(result, "reached", -np.expm1(-times / mean_time()))


def test_an_exit_that_is_rare_among_the_rare_ones():
    def scale(end):
        return quad(lambda y: math.exp(y * y / 2), 0, end)[0]

    stop = when((x >= LEVEL) | (x <= -9), stop=True)
    model = SDE(RELAXING, initial=[0], events=[stop], observables={"low": x < 0})
    result = sdegen.build(model).estimate(math.inf, rtol=0.3, seed=1)
    assert result.converged
    assert_near(result, "low", scale(LEVEL) / (scale(LEVEL) + scale(9)))


def test_a_second_well_is_named():
    # The well on the left is as hard to reach as the exit, and so doubles the mean time.
    model = SDE(
        {x: (x - x**3) * dt + sqrt(1 / 28) * wiener("W")},
        initial=[1],
        events=[when(x >= 1.42, stop=True)],
        observables={"time": t},
    )
    solver = sdegen.build(model)
    with pytest.raises(
        solver.SolverError, match=r"held for long in a second state, near x = -[01]"
    ):
        solver.estimate(math.inf, rtol=0.2, seed=1, max_steps=300_000)


def test_a_model_that_changes_with_time_is_refused():
    model = SDE(
        RELAXING, initial=[0], events=[when(x >= 7 - 1e-9 * t, stop=True)], observables={"time": t}
    )
    solver = sdegen.build(model)
    with pytest.raises(solver.SolverError, match="changes with t, and does not repeat"):
        solver.estimate(math.inf, rtol=0.2, seed=1, max_steps=300_000)
