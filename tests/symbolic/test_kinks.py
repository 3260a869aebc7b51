"""Kinks and jumps in the state, against stationary laws and closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, stats
from sympy import Abs, Heaviside, Max, Min, Piecewise, log, sign, sqrt, symbols

import sdegen
from sdegen import SDE, dt, wiener

friction, lopsided, nested, threshold, w, guarded = symbols(
    "friction lopsided nested threshold w guarded"
)
LATE = 3  # the slowest relaxation rate is 4.5


@pytest.fixture(scope="module")
def solver():
    dW = wiener("W0:5")
    pull = Piecewise((Piecewise((-6, nested > 0.5), (-12 * nested, True)), nested > 0), (4, True))
    model = SDE(
        {
            friction: -3 * sign(friction) * dt + dW[0],
            lopsided: -(8 * Max(lopsided, 0) + 5 * Min(lopsided, 0)) * dt
            + (1 + Abs(lopsided) / 2) * dW[1],
            nested: pull * dt + dW[2],
            threshold: (1 + Heaviside(threshold)) * dW[3],
            w: dW[4],
            guarded: (Piecewise((sqrt(w), w > 0), (0, True)) + Heaviside(-w) * sqrt(-w)) * dt,
        },
        initial=[0] * 6,
        observables={
            "above": w > 1,
            "between": (w > -1) & (w < 2),
            "outside": (w < -1) | (w > 2),
            "clamped": Min(Max(w, 0), 1),
            "log": Piecewise((log(w), w > 1), (0, True)),
        },
    )
    return sdegen.build(model)


@pytest.fixture(scope="module")
def paths(solver):
    return solver.sample(LATE, paths=6000, step_rtol=1e-4, seed=1)


def stationary_moment(drift, noise, power):
    x = np.linspace(-12, 12, 240_000)
    exponent = integrate.cumulative_trapezoid(2 * drift(x) / noise(x) ** 2, x, initial=0)
    density = np.exp(exponent - exponent.max()) / noise(x) ** 2
    return (x**power * density).sum() / density.sum()


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize(
    ("state", "drift", "noise"),
    [
        ("friction", lambda x: -3 * np.sign(x), np.ones_like),
        ("lopsided", lambda x: -np.where(x > 0, 8, 5) * x, lambda x: 1 + abs(x) / 2),
        ("nested", lambda x: np.where(x > 0, np.maximum(-12 * x, -6), 4), np.ones_like),
    ],
)
def test_stationary_moments(paths, assert_mean, state, drift, noise, power):
    assert_mean(paths[state] ** power, stationary_moment(drift, noise, power))


def test_a_jump_in_the_noise_gives_oscillating_brownian_motion(paths, assert_mean):
    assert_mean(paths["threshold"] > 0, 1 / 3)  # σ₋ / (σ₋ + σ₊)


def test_a_nan_in_a_branch_not_taken_does_not_leak(paths, assert_mean):
    root_of_normal = 2**0.25 * math.gamma(0.75) / math.sqrt(math.pi)  # E |Z|^½
    assert_mean(paths["guarded"], root_of_normal * LATE**1.25 / 1.25)
    np.testing.assert_allclose(paths["log"], np.log(np.maximum(paths["w"], 1)), atol=1e-14)


def test_conditions_are_probabilities(paths, assert_mean):
    law = stats.norm(scale=math.sqrt(LATE))
    assert_mean(paths["above"], law.sf(1))
    assert_mean(paths["between"], law.cdf(2) - law.cdf(-1))
    assert np.array_equal(paths["outside"], 1 - paths["between"])
    assert np.array_equal(paths["clamped"], paths["w"].clip(0, 1))


def test_steps_shrink_near_a_switch(solver):
    def steps(start):
        initial = dict.fromkeys(solver.STATES, 2.0) | {"friction": start}
        return len(solver.trajectory(0.05, initial=initial, step_rtol=1e-3, seed=2)["t"])

    assert steps(0.0) > 2 * steps(2.0)


def test_double_well_reaches_its_boltzmann_law(example, assert_mean):
    x = np.linspace(-4, 4, 8001)
    potential = (x**2 - 1) ** 2 / 4
    paths = example("double_well").sample(
        25, paths=10_000, params={"temperature": 0.5}, step_rtol=1e-3, seed=3
    )
    assert_mean(paths["in the right well"], 0.5)
    assert_mean(paths["potential"], np.average(potential, weights=np.exp(-potential / 0.5)))


def test_a_probability_has_no_error_at_a_certain_start(example):
    result = example("double_well").estimate([0, 1e-3], paths=1000, seed=1)
    assert result.stderr["in the right well"].tolist() == [0, 0]
    start, soon = result.error["in the right well"]
    assert start == 0 < soon  # no path has crossed yet, but a rare one could have
