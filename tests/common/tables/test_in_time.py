"""Whatever data a call gives, no level steps over a jump, a kink or a spike in time."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

FINE = np.linspace(0, 10, 10_001)


def solved(solver, params, atol=1e-3, times=10, **keywords):
    result = solver.estimate(times, atol=atol, params=params, seed=1, threads=1, **keywords)
    assert result.converged and not result.notes
    return result


def spike(place, height):
    return height * (np.arange(len(FINE)) == place)


@pytest.mark.parametrize(
    "values",
    [
        spike(3141, 1000),
        100 * FINE + spike(777, 10),
        30 * np.sin(FINE) + spike(1, 10) + spike(9999, 20),
        30 * np.sin(FINE) + np.exp(-(((FINE - 3.3) / 0.02) ** 2)),
        np.sin(FINE).round(4) + spike(5000, 10),
        np.sin(2 * np.pi * 3.2 * FINE) ** 2,
    ],
    ids=["alone", "on a trend", "at the ends", "a weak bell", "rounded", "in step with the levels"],
)
def test_a_feature_of_a_long_table_counts(timed, values):
    result = solved(timed, {"line": (FINE, values)})
    assert result.mean["line"] == pytest.approx(np.trapezoid(values, FINE), abs=1e-3)
    result = solved(timed, {"spline": (FINE, values)})
    truth = float(CubicSpline(FINE, values, bc_type="natural").integrate(0, 10))
    assert result.mean["spline"] == pytest.approx(truth, abs=1e-3)


@pytest.mark.parametrize("name", ["line", "spline"])
@pytest.mark.parametrize("digits", [16, 6])
def test_a_smooth_table_costs_few_steps(timed, name, digits):
    result = solved(timed, {name: (FINE, np.sin(FINE).round(digits))}, atol=0.01)
    assert result.mean[name] == pytest.approx(1 - np.cos(10), abs=0.01)
    assert result.steps[0] < 1000


def test_noise_in_the_data_is_followed_knot_by_knot(timed):
    values = np.random.default_rng(1).normal(size=len(FINE))
    drawn = timed.sample(10, paths=1, dt=1, params={"line": (FINE, values)})
    assert drawn["line"][0] == pytest.approx(np.trapezoid(values, FINE), abs=1e-9)


@pytest.mark.parametrize(
    "steps", [{}, {"dt": 1, "paths": 2}, {"dt": 1, "paths": 2, "scheme": "euler"}]
)
def test_a_step_table_is_landed_on_through_any_argument(timed, steps):
    start, end, height = 1.9999, 1.99999, 1e4
    params = {"steps": ([0, start, end], [0, height, 0]), "spline": ([0, 10], [0, 4])}
    result = timed.estimate(10, params=params, seed=1, threads=1, **steps)
    area = height * (end - start)
    truth = {"steps": area, "late": area, "daily": 4 * area, "nested": area / 0.4}
    truth["swinging"] = 4 * height * (np.arcsin(end / 2) - np.arcsin(start / 2))
    for name, value in truth.items():
        assert result.mean[name] == pytest.approx(value, rel=1e-7), name


@pytest.mark.parametrize("delay", [-1e6 - 0.1, 1 / 3, 1e6 + 0.1])
def test_rounding_in_the_argument_does_not_hold_a_step_back(timed, delay):
    knots = np.linspace(0.1, 9.7, 50)
    values = np.arange(50) % 2
    params = {"steps": (knots - delay, values), "delay": delay}
    drawn = timed.sample(10, paths=1, dt=5, params=params)
    assert drawn["late"][0] == pytest.approx(values @ np.diff(knots, append=10), abs=1e-6)


def test_a_spike_in_one_column_of_a_surface_counts(timed):
    values = np.column_stack([np.sin(FINE), np.sin(FINE) + spike(2718, 2000)])
    result = solved(timed, {"surface": ([FINE, [-9, 9]], values)})
    assert result.mean["surface"] == pytest.approx(2 - np.cos(10), abs=1e-3)  # as E x is 0


def test_many_outputs_and_a_later_start(timed):
    times, values = np.linspace(3, 10, 71), spike(3141, 1000) + spike(1000, 1000)
    result = solved(timed, {"line": (FINE, values)}, times=times, t0=2)
    assert result.mean["line"] == pytest.approx(1.0 * (times > 3.141), abs=1e-3)


def test_an_initial_value_follows_the_new_data(timed):
    assert timed.sample(0, paths=1, params={"line": ([-1, 1], [2, 4])})["x"][0] == 3
