"""Correlated noises and Stratonovich's calculus, against Gaussian and lognormal moments."""

import math

import numpy as np
import pytest
from sympy import sqrt, symbols

import sdegen
from sdegen import SDE, dt, wiener

a, b, c, growth, area, bessel, power = symbols("a b c growth area bessel power")
ab, ac, bc, beta = symbols("ab ac bc beta")
dA, dB, dC, dD, dE = wiener("A B C D E")


def build(calculus):
    model = SDE(
        {
            a: dA,
            b: dB,
            c: dC,
            growth: growth * (0.3 * dA + 0.4 * dB),
            area: a * dB,
            bessel: 0.5 * dt + 2 * sqrt(bessel) * dD,
            power: 0.5 * dt + 2 * power**beta * dE,
        },
        initial={a: 0, b: 0, c: 0, growth: 1, area: 0, bessel: 0, power: 0},
        parameters={ab: 0, ac: 0, bc: 0, beta: 0.5},
        correlation={(dA, dB): ab, (dC, dA): ac, (dB, dC): bc},
        calculus=calculus,
    )
    return sdegen.build(model)


@pytest.fixture(scope="module")
def solvers():
    return {calculus: build(calculus) for calculus in ("ito", "stratonovich")}


def run(solver, **params):
    return solver.sample(1, paths=20_000, params=params, dt=0.01, seed=1)


@pytest.mark.parametrize(
    "rho", [(0.5, -0.3, 0.2), (1, 0.4, 0.4), (-1, 1, -1), (-0.5, -0.5, -0.5), (0, 0.6, 0.8)]
)
def test_run_time_correlations_singular_ones_included(solvers, assert_mean, rho):
    paths = run(solvers["ito"], ab=rho[0], ac=rho[1], bc=rho[2])
    for (one, other), covariance in zip(["ab", "ac", "bc"], rho, strict=True):
        assert_mean(paths[one] * paths[other], covariance)
    for name in "abc":
        assert_mean(paths[name] ** 2, 1)


@pytest.mark.parametrize("rho", [1, -1])
def test_perfect_correlation_holds_path_by_path(solvers, rho):
    paths = run(solvers["ito"], ab=rho)
    np.testing.assert_allclose(paths["b"], rho * paths["a"], atol=1e-13)


@pytest.mark.parametrize(
    ("params", "reason"),
    [
        ({"ab": 1.01}, "dA and dB is 1.01. It must lie between -1 and 1"),
        ({"ab": 0.9, "ac": 0.9, "bc": -0.9}, r"not positive semidefinite \(.* eigenvalue -0.8\)"),
    ],
)
def test_impossible_run_time_correlations_are_refused(solvers, params, reason):
    with pytest.raises(ValueError, match=reason):
        run(solvers["ito"], **params)


@pytest.mark.parametrize("rho", [0, 0.7, -1])
@pytest.mark.parametrize(("calculus", "share"), [("ito", 0), ("stratonovich", 0.5)])
def test_the_calculus_sets_the_mean(solvers, assert_mean, calculus, share, rho):
    paths = run(solvers[calculus], ab=rho)
    assert_mean(paths["growth"], math.exp(share * (0.3**2 + 0.4**2 + 2 * rho * 0.3 * 0.4)))
    assert_mean(paths["area"], share * rho)


@pytest.mark.parametrize("state", ["bessel", "power"])
def test_stratonovich_root_that_starts_on_its_bound(solvers, assert_mean, state):
    assert_mean(run(solvers["stratonovich"])[state], 0.5 + 1)
