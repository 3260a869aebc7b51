"""Where a first sample settles an answer, the search does not go looking for rare events."""

import pytest
from scipy.special import ndtr
from scipy.stats import invgauss
from sympy import symbols
from sympy.stats import Uniform

import sdegen
from sdegen import SDE, dt, first_time, time_integral, wiener
from sdegen.stats import quantile


@pytest.fixture(scope="module")
def solver(shared_cache):
    x, y, z, power = symbols("x y z power")
    dW, dV = wiener("W V")
    model = SDE(
        {x: dt + dW, y: dW, z: (z**2) ** power * dV},
        initial={x: 0, y: Uniform("U", 0, 1), z: 0},
        parameters={power: 1},
        observables={
            "median": quantile(first_time(x >= 1), 0.5),
            "area": time_integral(y),
            "far": z > 4,
        },
    )
    return sdegen.build(model, name="little")


@pytest.mark.parametrize("tolerance", ["rtol", "atol"])
def test_an_integral_is_0_at_a_random_start(solver, tolerance):
    result = solver.estimate([0, 1], observables="area", seed=1, **{tolerance: 0.02})
    assert result.converged and not result.notes and result.paths[0] < 10**5
    assert (result.mean["area"][0], result.error["area"][0]) == (0, 0)
    assert abs(result.mean["area"][1] - 0.5) <= result.error["area"][1]


def test_a_quantile_that_is_plainly_infinite(solver):
    result = solver.estimate([2, 0.2], observables="median", rtol=0.05, seed=1)
    assert abs(result.mean["median"][0] - invgauss.median(1)) <= result.error["median"][0]
    assert result.paths[1] < 10**5
    assert len(result.notes) == 1 and "a quantile is infinite" in result.notes[0]
    assert "bias included" in str(result)


def test_zero_to_the_power_0_does_not_switch_a_noise_off(solver):
    keywords = {"observables": "far", "params": {"power": 0}, "seed": 1}
    result = solver.estimate(1, atol=1e-3, **keywords)
    assert abs(result.mean["far"][0] - ndtr(-4)) <= result.error["far"][0]
