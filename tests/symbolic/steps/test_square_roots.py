"""The steps at a bound: their order, what they conserve, and that they are continuous."""

import numpy as np
import pytest
from sympy import exp, sin, sqrt, symbols

import sdegen
from problems.standard import STANDARD
from sdegen import SDE, dt, t, wiener
from sdegen.driver import derivation_of

S, v, w, r, a, b, k = symbols("S v w r a b k")
dW1, dW2, dW3 = wiener("W1 W2 W3")
CIR = (1 - v) * dt + sqrt(v) * dW1


@pytest.mark.parametrize(
    ("differentials", "driven"),
    [
        ({v: CIR}, True),
        ({v: (sin(t) - v) * dt + exp(t) * sqrt(3 - v) * dW1}, True),
        ({v: CIR, S: S * sqrt(v) * (dW1 + dW2), r: (v - r) * dt + dW3, a: S * dt}, True),
        ({v: CIR, w: -w * dt + sqrt(w) * dW2, S: S * (sqrt(v) * dW1 + sqrt(w) * dW3)}, True),
        ({v: sqrt(v * (2 - v)) * dW1}, False),  # its variance is not linear
        ({v: (w - v) * dt + sqrt(v) * dW1, w: dW2}, False),  # it feels another state
        ({v: CIR, r: dW1}, False),  # r's share of its noise is infinite on the bound
        ({v: CIR, S: sqrt(v * S) * dW2}, False),
        ({v: CIR, a: sqrt(v) * dt}, False),
    ],
)
def test_which_models_roots_drive(differentials, driven):
    model = SDE(differentials, initial=[1] * len(differentials))
    assert (derivation_of(model).root_step is not None) == driven


def test_hestons_bias_is_of_order_two(example):
    case = STANDARD["heston 1"]
    runs = [
        example("heston").estimate(1, dt=1 / steps, paths=2**22, sampling="sobol", seed=1)
        for steps in (4, 8, 16)
    ]
    errors = [abs(run.mean["call"][0] - case.truth["call"][0]) for run in runs]
    assert errors[-1] > 8 * runs[-1].stderr["call"][0]
    assert errors[0] > 2.5 * errors[1] > 2.5**2 * errors[2]


@pytest.mark.parametrize("noise", ["normal", "three-point"])
def test_heston_far_outside_the_feller_condition_at_coarse_steps(example, noise):
    case = STANDARD["heston 3"]
    result = example("heston").estimate(
        case.times, dt=10 / 128, paths=400_000, noise=noise, seed=1, **case.keywords
    )
    assert abs(result.mean["call"][0] - case.truth["call"][0]) < 4 * result.stderr["call"][0]


@pytest.fixture(scope="module")
def network():
    """a ⇌ b with few molecules, and w, which only a feeds."""
    flux = (k * a - b) * dt + sqrt(k * a) * dW1 - sqrt(b) * dW2
    model = SDE(
        {a: -flux, b: flux, w: (r * a - w) * dt + sqrt(w) * dW3},
        initial={a: 8, b: 0, w: 0.2},
        parameters={k: 1, r: 0},
    )
    return sdegen.build(model)


def test_a_conservation_law_survives_the_bounds(network):
    nodes = [network.trajectory(3, path=n, dt=0.05, seed=1) for n in range(50)]
    a, b = (np.hstack([node[name] for node in nodes]) for name in "ab")
    inside = (a > 0) & (b > 0)  # a state beyond its bound is reported on it
    # So that the check is not empty. The share is 0.957, with a standard error of 0.006.
    assert inside.mean() > 0.93 and (b[inside] < 0.2).any()
    assert (a + b)[inside] == pytest.approx(8, rel=1e-12)


def test_a_bound_absorbs_just_while_no_other_state_feeds_it(network, assert_mean):
    def extinct(feed):
        return network.sample(1, paths=50_000, dt=0.01, params={"r": feed}, seed=1)["w"] == 0

    assert_mean(extinct(0), np.exp(-2 * 0.2 / np.expm1(1)))
    assert extinct(0.05).mean() < 0.01


def largest_jumps(sample):
    """Of any path's end, between neighbouring values of a parameter, on two grids."""
    return [
        abs(np.diff([sample(p) for p in np.linspace(1, 1.1, n)], axis=0)).max() for n in (21, 401)
    ]


def test_paths_move_continuously_with_a_parameter(example, network):
    keywords = {"paths": 300, "dt": 0.125, "seed": 1}
    for sample in (
        lambda p: example("heston").sample(1, params={"xi": p}, **keywords)["S"],
        lambda p: network.sample(1, params={"k": p}, **keywords)["b"],
    ):
        coarse, fine = largest_jumps(sample)
        assert fine < coarse / 4  # a root's edge would give √20, and a jump 1
