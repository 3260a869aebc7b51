"""Passages that take very long, and the cases in which one window cannot stand for the rest."""

import math

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid, quad, trapezoid
from sympy import Piecewise, exp, sin, sqrt, symbols

import sdegen
from sdegen import (
    SDE,
    dt,
    first_time,
    running_max,
    running_min,
    t,
    time_integral,
    value_at,
    when,
    wiener,
)
from sdegen.stats import quantile, std

x, y = symbols("x y")
RELAXING = {x: -x * dt + sqrt(2) * wiener("W")}
LEVEL = 6
STOP = when(x >= LEVEL, stop=True)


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
        events=[STOP],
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
        return quad(lambda z: math.exp(z * z / 2), 0, end)[0]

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


def test_a_record_on_the_way_has_its_own_exit():
    def scale(end):
        return quad(lambda z: math.exp(z * z / 2), 0, end)[0]

    observables = {"time": t, "never low": running_min(x) > -5.5}
    model = SDE(RELAXING, initial=[0], events=[STOP], observables=observables)
    result = sdegen.build(model).estimate(math.inf, rtol=0.4, seed=1)
    assert result.converged
    assert_near(result, "time", mean_time())
    assert_near(result, "never low", scale(5.5) / (scale(5.5) + scale(LEVEL)))


def test_paths_that_stay_are_read_at_the_phase_of_the_output_time():
    forced = {x: RELAXING[x] + 2 * sin(t) * dt}
    model = SDE(forced, initial=[0], events=[when(x >= 7, stop=True)], observables={"x": x})
    times = math.pi * np.array([40_000, 40_001])
    result = sdegen.build(model).estimate(times, atol=0.4, seed=1)
    assert (result.converged, len(result.rare)) == (True, 2)
    assert result.mean["x"] == pytest.approx(np.sin(times) - np.cos(times), abs=0.4)


def test_the_long_run_of_a_formula_that_repeats_in_time():
    observables = {"smooth": Piecewise((1 + sin(t / 2), x > 5.5), (0, True))}
    solver = sdegen.build(SDE(RELAXING, initial=[0], observables=observables))
    result = solver.estimate("stationary", rtol=0.4, seed=1)
    assert result.converged
    assert_near(result, "smooth", math.erfc(5.5 / math.sqrt(2)) / 2)


def test_a_stop_that_no_path_comes_near():
    model = SDE(RELAXING, initial=[0], events=[when(x >= 30, stop=True)], observables={"y": x**2})
    result = sdegen.build(model).estimate(2e4, atol=0.3, seed=1)
    assert (result.converged, result.notes, result.rare) == (True, [], [])
    assert_near(result, "y", 1)


def test_a_start_from_which_many_paths_leave_at_once():
    noise, places = 0.015, np.linspace(-2, 0.8, 280_001)
    heights = (places**4 / 4 - places**2 / 2) / noise
    inner = cumulative_trapezoid(np.exp(-heights), places, initial=0) * np.exp(heights) / noise
    model = SDE(
        {x: (x - x**3) * dt + sqrt(2 * noise) * wiener("W")},
        initial=[-0.5],
        events=[when(x >= 0.8, stop=True)],
        observables={"time": t},
    )
    result = sdegen.build(model).estimate(math.inf, rtol=0.4, seed=1)
    assert result.converged
    assert_near(result, "time", trapezoid(inner[places >= -0.5], places[places >= -0.5]))


def test_implicit_steps_do_not_decide_the_life_of_a_particle_with_inertia():
    model = SDE(
        {x: y * dt, y: (x - x**3 - 2 * y) * dt + wiener("W") / 4},
        initial=[-1, 0],
        events=[when(x >= 0.8, stop=True)],
        observables={"time": t},
    )
    result = sdegen.build(model).estimate(math.inf, rtol=0.4, seed=1)
    kramers = (math.sqrt(2) - 1) * math.sqrt(2) / math.tau * math.exp(-16)
    assert result.converged
    # His formula is exact only to first order in kT over the barrier.
    assert abs(result.mean["time"][0] * kramers - 1) < result.error["time"][0] * kramers + 1 / 16


@pytest.mark.parametrize(
    ("drift", "events", "observable", "reason"),
    [
        (0, [when(x >= 7 - 1e-9 * t, stop=True)], t, "changes with t, and does not repeat"),
        (-1e-8, [when(x >= 7 + y, stop=True)], t, "changes with t, and does not repeat"),
        (0, [STOP], value_at(t * x, first_time(x >= 5.9)), "changes with t, and does not repeat"),
        (0, [STOP], time_integral(exp(-1e-5 * t)), "changes until about t ="),
        (0, [when(x <= -4, {y: y + 1}, once=True), STOP], y + t, "held for long in a second state"),
        (0, [STOP], running_min(x), "reads running_min.x., which never settles"),
    ],
)
def test_what_a_window_cannot_stand_for_is_refused(drift, events, observable, reason):
    model = SDE(
        RELAXING | {y: drift * dt}, initial=[0, 0], events=events, observables={"f": observable}
    )
    solver = sdegen.build(model)
    with pytest.raises(solver.SolverError, match=reason):
        solver.estimate(math.inf, rtol=0.2, seed=1, max_steps=300_000)


def test_implicit_steps_do_not_take_over_a_passage_that_is_refused():
    paid = value_at(exp(-1e-7 * t) * x, first_time(x >= LEVEL))
    solver = sdegen.build(SDE(RELAXING, initial=[0], observables={"paid": paid}))
    with pytest.raises(solver.SolverError, match="Splitting cannot help"):
        solver.estimate(1e9, atol=0.1, seed=1, max_steps=300_000)
