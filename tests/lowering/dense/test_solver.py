"""A compiled model with a dense drift, and with correlated noises that do not commute."""

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

import sdegen
from sdegen import SDE, dt, wiener

N, RHO = 20, 0.5
DRIFT = np.random.default_rng(1).normal(size=(N, N)) / N - np.eye(N) / 2
SHIFT, VOLATILITY = np.roll(np.eye(N), 1, axis=1), 0.6


def mean_square_of_sum(rho):
    """dxᵢ = (A x)ᵢ dt + v xᵢ₊₁ dWᵢ, whose second moments obey a linear equation."""
    covariance = VOLATILITY**2 * (rho + (1 - rho) * np.eye(N))
    generator = np.kron(DRIFT, np.eye(N)) + np.kron(np.eye(N), DRIFT)
    generator += covariance.reshape(-1, 1) * np.kron(SHIFT, SHIFT)
    return expm(generator).sum() / N**2


@pytest.fixture(scope="module")
def solver():
    x, noise, rho = np.array(sp.symbols(f"x:{N}")), wiener(f"W:{N}"), sp.Symbol("rho")
    differentials = DRIFT @ x * dt + VOLATILITY * np.roll(x, -1) * noise
    square = (x.sum() / N) ** 2
    model = SDE(
        dict(zip(x, differentials, strict=True)),
        initial=[1] * N,
        parameters={rho: RHO},
        correlation=np.where(np.eye(N), 1, rho),
        observables={"square": square},
    )
    return sdegen.build(model)


@pytest.mark.parametrize("rho", [RHO, -0.03, 1])
def test_a_search_finds_the_second_moment(solver, rho):
    result = solver.estimate(1, atol=0.01, params={"rho": rho}, confidence=0.999, seed=1, threads=1)
    assert result.converged
    assert result.mean["square"] == pytest.approx(mean_square_of_sum(rho), abs=0.01)
