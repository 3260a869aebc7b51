"""Coefficients that vary in time, where coarse levels would all agree on a wrong answer."""

import math

import numpy as np
import pytest
from sympy import cos, pi, sqrt, symbols, tanh

import sdegen
from sdegen import SDE, dt, t, wiener

S, x, v, size, trend, change, steepness, centre = symbols(
    "S x v size trend change steepness centre"
)
dW = wiener("W")
CYCLE = size * cos(2 * pi * t)


@pytest.fixture(scope="module")
def solver():
    rate = CYCLE + trend * t + change * tanh(steepness * (t - centre))
    model = SDE(
        {S: rate * S * dt + 0.05 * S * dW, x: rate * dt + 0.1 * dW},
        initial={S: 1, x: 10},
        parameters={size: 0, trend: 0, change: 0, steepness: 1, centre: 0},
    )
    return sdegen.build(model)


def assert_grows_by(result, integral):
    assert result.converged
    assert result.mean["S"][0] == pytest.approx(math.exp(integral), abs=0.002)
    assert result.mean["x"][0] == pytest.approx(10 + integral, abs=0.002)


@pytest.mark.parametrize("horizon", [8, 16, 40, 64, 256, 1500])
@pytest.mark.parametrize("amplitude", [0.2, 0.002])
def test_a_cycle_that_divides_the_horizon(solver, horizon, amplitude):
    result = solver.estimate(
        horizon, atol={"S": 0.002 * horizon, "x": 0.002}, params={"size": amplitude}, seed=1
    )
    assert result.converged and result.mean["x"][0] == pytest.approx(10, abs=0.002)


def test_a_weak_cycle_on_a_trend(solver):
    result = solver.estimate(32, atol=0.002, params={"size": 0.001, "trend": -0.002}, seed=1)
    assert_grows_by(result, -0.001 * 32**2)


@pytest.mark.parametrize("steepness", [5, 20, 200])
def test_a_smooth_change_of_regime(solver, steepness):
    for centre in np.linspace(0.4, 9.6, 24):
        params = {"change": 0.05, "steepness": steepness, "centre": centre}
        after, before = (np.logaddexp(u, -u) for u in steepness * np.array([10 - centre, centre]))
        result = solver.estimate(10, atol=0.002, params=params, seed=1)
        assert_grows_by(result, 0.05 * (after - before) / steepness)


def test_a_seasonal_square_root_process():
    speed, level = 0.05, 0.04
    drift = speed * (level * (1 + 0.9 * cos(2 * pi * t)) - v)
    result = sdegen.build(SDE({v: drift * dt + 0.05 * sqrt(v) * dW}, initial={v: level})).estimate(
        16, atol=2e-4, seed=1
    )
    truth = level + 0.9 * level * speed**2 / (speed**2 + 4 * math.pi**2) * -math.expm1(-16 * speed)
    assert result.converged and result.mean["v"][0] == pytest.approx(truth, abs=2e-4)
