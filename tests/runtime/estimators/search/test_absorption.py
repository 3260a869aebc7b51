"""Feller's branching diffusion, whose probability of extinction has a closed form."""

import math

import numpy as np
import pytest
import sympy as sp

import sdegen
from sdegen import SDE, dt, wiener

GROWTH = 0.1


@pytest.fixture(scope="module")
def solver():
    """One population above a lower bound, and its mirror image below an upper one."""
    n, m, immigration = sp.symbols("n m immigration")
    dW1, dW2 = wiener("W1 W2")
    model = SDE(
        {
            n: (immigration + GROWTH * n) * dt + sp.sqrt(n) * dW1,
            m: -GROWTH * (3 - m) * dt + sp.sqrt(3 - m) * dW2,
        },
        initial={n: 1, m: 2},
        parameters={immigration: 0},
        observables={"lower": n <= 0, "upper": m >= 3},
    )
    return sdegen.build(model)


def extinction(start, time):
    return math.exp(-2 * GROWTH * start / (1 - math.exp(-GROWTH * time)))


@pytest.mark.parametrize("atol", [0.05, 0.02, 0.005])
@pytest.mark.parametrize(("start", "times"), [(1, [1]), (0.1, [0.1, 5])])
def test_extinction_is_within_the_tolerance(solver, start, times, atol):
    result = solver.estimate(times, initial=[start, 3 - start], atol=atol, seed=1)
    assert result.converged
    for mean in result.mean.values():
        assert mean == pytest.approx([extinction(start, time) for time in times], abs=atol)


def test_one_step_near_the_bound_has_fellers_extinction_and_moments(solver, assert_mean):
    start, step, paths = 5e-5, 1e-4, 200_000
    ends = solver.sample(step, dt=step, initial=[start, 2], paths=paths, seed=1)["n"][:, 0]
    assert_mean(ends == 0, extinction(start, step))
    assert_mean(ends, start)
    assert_mean((ends - start) ** 2, start * step)
    assert_mean((ends - start) ** 3, 1.5 * start * step**2)


def test_a_bound_with_a_drift_away_from_it_does_not_absorb(solver):
    result = solver.estimate(1, params={"immigration": 0.3}, atol=0.01, seed=1)
    assert result.mean["lower"][0] < 0.01


def test_a_start_on_an_absorbing_bound_stays_there(solver):
    result = solver.estimate(1, initial=[0, 3], atol=0.01, seed=1)
    assert result.converged
    assert np.all(np.array(list(result.mean.values())) == 1)
