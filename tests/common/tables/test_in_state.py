"""A spike or a jump along a state's axis is resolved, or else draws a note."""

import numpy as np
import pytest
import sympy as sp
from scipy.special import ndtr

import sdegen
from problems.methods.kolmogorov import above, expectation
from sdegen import SDE, dt, table, wiener

x = sp.Symbol("x")


@pytest.fixture(scope="module")
def solver():
    force, noise = table("force", [0, 1], [0, 0]), table("noise", [0], [1], "step")
    model = SDE(
        {x: force(x) * dt + noise(x) * wiener("W")},
        initial=[0],
        observables={"x": x, "past": x > 1},
    )
    return sdegen.build(model)


def test_a_thin_barrier_in_a_long_table_holds_paths_back(solver):
    force = -sp.diff(2 * sp.exp(-(((x - 1) / 0.02) ** 2)), x)
    knots, grid = np.linspace(-5, 5, 20_001), 1 + 0.02 * np.sinh(np.linspace(-6.5, 6.5, 4001))
    params = {"force": (knots, sp.lambdify(x, force)(knots))}
    result = solver.estimate(1, atol={"x": 1, "past": 0.02}, params=params, seed=1, threads=1)
    truth = expectation(force, 1, grid, above(grid, 1), 0, 1)
    assert abs(truth - ndtr(-1)) > 0.07
    assert result.converged and result.mean["past"] == pytest.approx(truth, abs=0.02)


def test_a_path_without_noise_feels_a_dip_in_its_speed(solver):
    width, least = 1e-3, 1e-3
    force = [0, 3.3 - width, 3.3, 3.3 + width, 20], [1, 1, least, 1, 1]
    result = solver.estimate(
        10, atol={"x": 1e-3, "past": 1}, params={"force": force, "noise": [0]}, threads=1, seed=1
    )
    lost = 2 * width * (np.log(1 / least) / (1 - least) - 1)
    assert result.converged and result.mean["x"] == pytest.approx(10 - lost, abs=1e-3)


def test_a_jump_in_the_noise(solver):
    """Oscillating Brownian motion is above its jump with probability σ₋ / (σ₋ + σ₊)."""
    keywords = {"params": {"noise": ([0, 1], [1, 2])}, "initial": [1], "seed": 1, "threads": 1}
    result = solver.estimate(1, atol={"x": 1, "past": 0.02}, **keywords)
    assert result.converged and result.mean["past"] == pytest.approx(1 / 3, abs=0.02)


def test_a_spike_too_thin_to_resolve_draws_a_note(solver):
    force = [0, 0.3, 0.3 + 1e-12, 0.3 + 2e-12, 1], [1, 1, 0, 1, 1]
    with pytest.warns(RuntimeWarning, match="too thin"):
        solver.estimate(1, atol=0.01, params={"force": force, "noise": [0]}, seed=1, threads=1)


def test_a_smooth_table_costs_few_steps(solver):
    knots = np.linspace(-10, 10, 10_001)
    result = solver.estimate(1, atol=0.01, params={"force": (knots, 1 - knots)}, seed=1, threads=1)
    assert result.mean["x"] == pytest.approx(1 - np.exp(-1), abs=0.01) and result.steps[0] < 100
