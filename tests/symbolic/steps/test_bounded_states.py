"""Square roots and fractional powers, against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats
from sympy import log, sqrt, symbols

import sdegen
from problems.standard import STANDARD
from sdegen import SDE, dt, wiener

KAPPA, THETA, XI = 0.5, 0.04, 1.0  # 2 κ θ / ξ² is 0.04; the Feller condition asks for 1
TIMES = np.array([0.5, 2.0])


@pytest.mark.parametrize("name", ["heston 1", "heston 2", "heston 3"])
def test_heston_converges_with_no_path_lost(example, name):
    case = STANDARD[name]
    result = example("heston").estimate(
        case.times, paths=100_000, step_rtol=1e-5, seed=1, **case.keywords
    )
    assert result.paths[0] == 100_000
    assert abs(result.mean["call"][0] - case.truth["call"][0]) < 4 * result.stderr["call"][0]


@pytest.mark.parametrize("start", [0.0, 0.04])
@pytest.mark.parametrize("steps", [{"step_rtol": 1e-5}, {"dt": 0.002}])
def test_cir_far_outside_the_feller_condition(example, assert_mean, start, steps):
    params = {"kappa": KAPPA, "theta": THETA, "xi": XI}
    v = example("heston").sample(
        TIMES, paths=100_000, params=params, initial={"v": start}, seed=2, **steps
    )["v"]
    decay = np.exp(-KAPPA * TIMES)
    mean = THETA + (start - THETA) * decay
    variance = XI**2 / KAPPA * (1 - decay) * (start * decay + THETA * (1 - decay) / 2)
    assert v.min() >= 0
    assert_mean(v, mean)
    assert_mean((v - mean) ** 2, variance)


@pytest.fixture(scope="module")
def solver():
    p, cev, fixed, tumour, walker, beta = symbols("p cev fixed tumour walker beta")
    local, spot = symbols("local spot")
    dW = wiener("W0:6")
    model = SDE(
        {
            p: (0.3 - p) * dt + sqrt(p * (1 - p)) * dW[0],
            cev: cev**beta * dW[1],
            fixed: fixed**0.7 * dW[2],
            tumour: tumour * log(1e9 / tumour) * dt + 0.5 * tumour * dW[3],
            walker: dW[4],
            local: spot ** (beta - 1) * (local / spot) ** (beta - 1) * local * dW[5],
        },
        initial={p: 0.5, cev: 1, fixed: 1, tumour: 1e8, walker: 0, local: 1},
        parameters={beta: 0.6, spot: 3},
        bounds={walker: (0, None)},
    )
    return sdegen.build(model)


@pytest.fixture(scope="module")
def paths(solver):
    return solver.sample(TIMES, paths=40_000, step_rtol=1e-4, seed=3)


@pytest.mark.parametrize("start", [0.0, 0.5, 1.0])
def test_jacobi_diffusion_stays_in_the_unit_interval(solver, assert_mean, start):
    p = solver.sample(TIMES, paths=30_000, initial={"p": start}, step_rtol=1e-4, seed=4)["p"]
    # m1' = 0.3 - m1 and m2' = 1.6 m1 - 3 m2.
    slow = 0.8 * (start - 0.3) * np.exp(-TIMES)
    fast = (start**2 - 0.16 - 0.8 * (start - 0.3)) * np.exp(-3 * TIMES)
    assert p.min() >= 0 and p.max() <= 1
    assert_mean(p, 0.3 + (start - 0.3) * np.exp(-TIMES))
    assert_mean(p**2, 0.16 + slow + fast)


@pytest.mark.parametrize(("state", "power"), [("cev", 0.6), ("fixed", 0.7), ("local", 0.6)])
def test_constant_elasticity_call_equals_schroders_formula(paths, assert_mean, state, power):
    level, degrees = 1 / ((1 - power) ** 2 * TIMES), 1 / (1 - power)
    call = stats.ncx2.sf(level, degrees + 2, level) - stats.ncx2.cdf(level, degrees, level)
    assert paths[state].min() == 0
    assert_mean(np.maximum(paths[state] - 1, 0), call)


def test_gompertz_growth_is_lognormal(paths, assert_mean):
    level = math.log(1e9) - 0.5**2 / 2
    assert_mean(np.log(paths["tumour"]), level + (math.log(1e8) - level) * np.exp(-TIMES))


def test_noise_that_does_not_vanish_is_clipped_not_reflected(paths, assert_mean):
    assert_mean(paths["walker"], np.sqrt(TIMES / (2 * math.pi)))  # reflection would double it


def test_a_start_outside_the_bounds_is_refused(solver):
    with pytest.raises(ValueError, match=r"'p' is 1.5, outside its bounds \[0, 1\]"):
        solver.sample(1, paths=1, initial={"p": 1.5})
