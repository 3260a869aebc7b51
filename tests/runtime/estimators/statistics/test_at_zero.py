"""Sensitivities to a value that is 0, or next to it."""

import math

import pytest
import sympy as sp

import sdegen
from sdegen import SDE, at, dt, wiener
from sdegen.stats import sensitivity

S, v, sigma, xi, inflow = sp.symbols("S v sigma xi inflow")
dW, dZ = wiener("W Z")


@pytest.fixture(scope="module")
def solver():
    model = SDE(
        {S: sigma * S * dW, v: (0.04 + inflow - v) * dt + xi * sp.sqrt(v) * dZ},
        initial=[100, 0],
        parameters={sigma: 0, xi: 0, inflow: 0},
        observables={
            "vega": sensitivity(sp.Max(S - 100, 0), sigma),
            "by start": sensitivity(v, v),
            "by inflow": sensitivity(v, inflow),
        },
    )
    return sdegen.build(model)


@pytest.mark.parametrize("start", [0, 1e-17, 1e-12])
@pytest.mark.parametrize("scheme", ["taylor2", "euler"])
def test_a_start_on_a_bound_with_no_noise(solver, start, scheme):
    result = solver.estimate(
        [0, 1], observables="by start", initial={"v": start}, scheme=scheme, atol=1e-3, seed=1
    )
    assert result.mean["by start"] == pytest.approx([1, math.exp(-1)], abs=1e-3)


@pytest.mark.parametrize("value", [1e-18, -1e-14])
def test_a_parameter_that_is_only_rounding_error(solver, value):
    # Euler's steps carry no tangents here, so this is a coupled difference.
    result = solver.estimate(
        1, observables="by inflow", params={"inflow": value}, scheme="euler", atol=1e-3, seed=1
    )
    assert result.mean["by inflow"][0] == pytest.approx(1 - math.exp(-1), abs=1e-3)


def test_paths_that_lie_on_a_kink_give_the_slope_on_one_side(solver):
    result = solver.estimate(1, observables="vega", atol=0.5, seed=1)
    assert result.mean["vega"][0] == pytest.approx(100 / math.sqrt(2 * math.pi), abs=0.5)


@pytest.mark.parametrize("noise", [0, 1])
def test_a_parameter_of_0_whose_units_are_tiny(noise):
    """The response to the inflow saturates at 1e-12."""
    model = SDE(
        {v: inflow * dt + 1e-12 * sigma * dW},
        initial=0,
        parameters={inflow: 0, sigma: 1},
        events=[at(1, {v: sp.erf(v / 1e-12)})],
        observables={"slope": sensitivity(v, inflow)},
    )
    truth = 2e12 / math.sqrt(math.pi * (1 + 2 * noise))
    result = sdegen.build(model).estimate(1, params={"sigma": noise}, atol=2e10, seed=1)
    assert result.mean["slope"][0] == pytest.approx(truth, abs=2e10)
