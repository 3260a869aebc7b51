"""Chemical Langevin equations, against the master equation that they approximate.

The two share their equations for the first two moments, and differ far below the sampling error.
"""

import math

import numpy as np
import pytest
from scipy.linalg import expm
from sympy import cosh, exp, log, sqrt, symbols

import sdegen
from sdegen import SDE, dt, wiener


def master_equation(size, reactions, times):
    """The mean and variance of a count that starts at 0. A reaction is (change, propensity)."""
    counts, generator = np.arange(size), np.zeros((size, size))
    for change, propensity in reactions:
        for n in counts[(counts + change >= 0) & (counts + change < size)]:
            generator[n, n + change] += propensity(n)
            generator[n, n] -= propensity(n)
    laws = np.array([expm(generator * time)[0] for time in times])
    return laws @ counts, laws @ counts**2 - (laws @ counts) ** 2


def test_binding_with_a_product_that_starts_at_zero(example, assert_mean):
    times = [0.5, 1, 5]
    reactions = [(1, lambda c: 0.01 * (100 - c) * (80 - c)), (-1, lambda c: 0.5 * c)]
    mean, variance = master_equation(81, reactions, times)
    paths = example("reaction_network").sample(times, paths=40_000, step_rtol=1e-4, seed=1)
    assert_mean(paths["C"], mean)
    assert_mean((paths["C"] - mean) ** 2, variance)
    np.testing.assert_allclose(paths["A"] + paths["C"], 100, rtol=1e-12)


@pytest.fixture(scope="module")
def solver():
    monomer, hill, sigmoid, softplus, well, n = symbols("monomer hill sigmoid softplus well n")
    dW1, dW2 = wiener("W1 W2")
    pairing = 0.02 * monomer * (monomer - 1) / 2
    model = SDE(
        {
            monomer: (100 - 2 * pairing) * dt + 10 * dW1 - 2 * sqrt(pairing) * dW2,
            hill: 1 / (1 + hill**n) * dt,
            sigmoid: (1 + 1 / (1 + exp(-100 * sigmoid))) * dt,
            softplus: log(1 + exp(100 * softplus)) / 100 * dt,
            well: (1 + 1 / cosh(well) ** 2) * dt,
        },
        initial={monomer: 0, hill: 0, sigmoid: -10, softplus: 4, well: 800},
        parameters={n: 2},
    )
    return sdegen.build(model)


def test_dimerisation_of_a_species_that_starts_at_zero(solver, assert_mean):
    reactions = [(1, lambda n: 100), (-2, lambda n: 0.01 * n * (n - 1))]
    mean, variance = master_equation(140, reactions, [0.5])
    monomer = solver.sample(0.5, paths=40_000, step_rtol=1e-4, seed=2)["monomer"]
    assert_mean(monomer, mean)
    assert_mean((monomer - mean) ** 2, variance)


@pytest.mark.parametrize("n", [1, 2, 2.5])
def test_hill_function_from_zero_with_a_run_time_exponent(solver, n):
    x = solver.sample(0.5, paths=1, params={"n": n}, step_rtol=1e-7, seed=3)["hill"].item()
    assert x + x ** (n + 1) / (n + 1) == pytest.approx(0.5, rel=1e-5)


def test_saturated_rates_keep_the_step_rule_and_the_solution(solver):
    assert 0 < solver.step_size(0, [50, 1, -10, 4, 800]) < math.inf
    end = solver.sample(0.5, paths=1, step_rtol=1e-7, seed=4)
    assert end["sigmoid"].item() == pytest.approx(-9.5)
    assert end["softplus"].item() == pytest.approx(4 * math.exp(0.5), rel=1e-6)
    assert end["well"].item() == pytest.approx(800.5)
