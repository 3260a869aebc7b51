"""Noise that a search defers leaves each time's law as it is."""

import numpy as np
import pytest
from scipy.integrate import quad
from sympy import Max, Piecewise, exp, log, sqrt, symbols
from sympy.stats import Gamma

import sdegen
from sdegen import SDE, dt, t, wiener
from sdegen.driver import derivation_of
from sdegen.stats import variance

S, v, r, y, u, eta = symbols("S v r y u eta")
dW = wiener("W0:5")
TIMES = [0, 0.4, 1]
PRICE = {S: r * S * dt + sqrt(v) * S * dW[0], v: 6.21 * (0.019 - v) * dt + 0.61 * sqrt(v) * dW[1]}


@pytest.fixture(scope="module")
def solver(shared_cache):
    """Heston's price under a random rate, and a second pair whose driver mixes its two noises."""
    equations = PRICE | {
        r: eta * dW[2],
        y: sqrt(2 - t) * sqrt(u) * dW[3],
        u: (1 - u) * dt + sqrt(u) * (0.6 * dW[3] + 0.8 * dW[4]),
    }
    model = SDE(
        equations,
        initial={S: 100, v: 0.010201, r: 0.0319, y: Gamma("G", 3, 1) / 3 - 1, u: 0.5},
        parameters={eta: 0},
        correlation={(dW[0], dW[1]): -0.7},
        observables={
            "call": exp(-0.0319 * t) * Max(S - 100, 0),
            "log": log(S / 100) * r,
            "spread": variance(y),
            "product": y * u,
            "fourth": y**4,
        },
    )
    assert derivation_of(model).deferred.deferred_noise.states == [0, 3]
    return sdegen.build(model, name="deferred")


def assert_within(result, name, truth):
    assert result.converged and not result.notes
    assert np.all(abs(result.mean[name] - truth) <= result.error[name] + 1e-12)


def test_hestons_call(solver):
    result = solver.estimate(1, atol=0.02, observables="call", confidence=0.999, seed=1)
    assert_within(result, "call", 6.806113)


def test_a_noise_that_is_not_deferred_stays_apart(solver):
    """log S holds the integral of r, and else nothing that r moves with."""
    keywords = {"params": {"eta": 0.5}, "observables": "log", "confidence": 0.999}
    result = solver.estimate(1, atol=1e-3, seed=1, **keywords)
    mean_variance = 0.019 + (0.010201 - 0.019) * -np.expm1(-6.21) / 6.21
    assert_within(result, "log", 0.0319 * (0.0319 - mean_variance / 2) + 0.5**2 / 2)


def test_second_moments_at_each_time(solver):
    def level(s):
        return 1 - 0.5 * np.exp(-s)

    def covariance(time):
        return quad(lambda s: 0.6 * np.sqrt(2 - s) * level(s) * np.exp(s - time), 0, time)[0]

    keywords = {"observables": ["spread", "product"], "confidence": 0.999}
    result = solver.estimate(TIMES, atol=5e-3, seed=1, **keywords)
    spreads = [1 / 3 + quad(lambda s: (2 - s) * level(s), 0, time)[0] for time in TIMES]
    assert_within(result, "spread", spreads)
    assert_within(result, "product", [*map(covariance, TIMES)])


def test_a_higher_moment_agrees_with_whole_paths(solver):
    deferred = solver.estimate(1, atol=0.05, observables="fourth", seed=1)
    whole = solver.sample(1, paths=400_000, dt=1 / 32, seed=1)["fourth"]
    bound = deferred.error["fourth"][0] + 4 * whole.std() / len(whole) ** 0.5
    assert abs(deferred.mean["fourth"][0] - whole.mean()) < bound


def test_the_paths_of_a_sample_are_whole(solver, assert_mean):
    """If deferred, one variate would serve both times, and their increments would correlate."""
    result = solver.estimate(TIMES, atol=0.05, observables="product", seed=1)
    increments = np.diff(solver.sample(reuse=result, paths=50_000, sampling="random")["y"])
    assert_mean(increments[:, 0] * increments[:, 1], 0)


def test_a_group_with_empty_lanes_keeps_its_deferred_noise(solver):
    """Those draw a start that is not finite. Deferred noise is half of y's variance."""
    with pytest.warns(RuntimeWarning, match="max_paths"):
        spreads = [
            solver.estimate(1, atol=1e-3, observables="spread", max_paths=50, seed=seed).mean
            for seed in range(60)
        ]
    values = np.array([spread["spread"][0] for spread in spreads])
    truth = 1 / 3 + quad(lambda s: (2 - s) * (1 - 0.5 * np.exp(-s)), 0, 1)[0]
    assert abs(values.mean() - truth) < 4 * values.std() / len(values) ** 0.5


def test_threads_change_no_bit(solver):
    one, three = (solver.estimate(TIMES, atol=0.05, seed=1, threads=threads) for threads in (1, 3))
    assert one.to_dict()["mean"] == three.to_dict()["mean"]


def test_a_deferred_variance_that_is_undefined_is_an_error(solver):
    with pytest.raises(solver.SolverError, match=r"sqrt\((2 - t|-t \+ 2)\)"):
        solver.estimate(3, atol=0.05, seed=1)


@pytest.mark.parametrize(
    "more",
    [
        {r: 0, y: S * dt},  # the price is felt
        {r: 0, y: sqrt(v) * dW[0]},  # another state shares its noise
        {r: -S * dt},
    ],
)
def test_a_noise_that_others_feel_is_not_deferred(more):
    model = SDE(PRICE | more, initial=[1] * (2 + len(more)))
    assert derivation_of(model).root_step and not derivation_of(model).deferred


def test_a_switch_that_a_parameter_moves_leaves_a_sweep_on_one_skeleton():
    def deferred(time):
        equations = PRICE | {r: Piecewise((1, t < time), (0, True)) * dt}
        return derivation_of(
            SDE(equations, initial=[1, 1, 1], parameters={eta: 0.5} if time == eta else {})
        ).deferred

    assert deferred(0.5) and not deferred(eta)
