"""Constant steps, which all paths take together, against the schemes written out in NumPy."""

import numpy as np
import pytest
from sympy import cos, symbols

import sdegen
from sdegen import SDE, dt, t, wiener
from sdegen.driver import derivation_of
from tests.lowering.dense.interpreter import machine_of

x, y, a, far = symbols("x y a far")
dW = wiener("W")

TIMES = [0.25, 0.3, 1]  # a step of 0.07 is cut before each


@pytest.fixture(scope="module")
def forced(shared_cache):
    """Its clock w shows the noise of each step."""
    w = symbols("w")
    equations = {x: (a * x - x**3 + cos(3 * t)) * dt + x / 2 * dW, w: dW}
    return sdegen.build(SDE(equations, initial=[1.5, 0], parameters={a: 0.7}), name="forced")


def landau_step(scheme, time, value, step, increment):
    drift, slope = 0.7 * value - value**3 + np.cos(3 * time), 0.7 - 3 * value**2
    moved = value + drift * step + value / 2 * increment
    if scheme == "euler":
        return moved
    l0_drift = drift * slope - 3 * np.sin(3 * time) - 0.75 * value**3
    cross = (drift + value * slope) / 2 * increment * step
    return moved + (l0_drift * step**2 + cross + value / 4 * (increment**2 - step)) / 2


@pytest.mark.parametrize("sampling", ["random", "sobol"])
@pytest.mark.parametrize("noise", ["normal", "three-point"])
@pytest.mark.parametrize("scheme", ["taylor2", "euler"])
def test_each_step_is_the_schemes(forced, scheme, noise, sampling):
    keywords = {"dt": 0.07, "scheme": scheme, "noise": noise, "sampling": sampling, "seed": 1}
    ends = forced.sample(1, paths=200, **keywords)["x"][:, 0]
    for number in 0, 1, 67, 199:
        path = forced.trajectory(1, path=number, **keywords)
        assert path["t"] == pytest.approx([*np.arange(15) * 0.07, 1], abs=1e-15)
        expected = landau_step(
            scheme, path["t"][:-1], path["x"][:-1], np.diff(path["t"]), np.diff(path["w"])
        )
        assert path["x"][1:] == pytest.approx(expected, abs=1e-13)
        assert path["x"][-1] == ends[number]


@pytest.mark.parametrize("noise", ["normal", "three-point"])
def test_the_increments_are_brownian_across_stops(forced, assert_mean, noise):
    w = forced.sample(TIMES, paths=200_000, dt=0.07, noise=noise, seed=1)["w"]
    increments = np.diff(w, prepend=0)
    assert_mean(increments, 0)
    assert_mean(increments**2, np.diff(TIMES, prepend=0))
    assert_mean(increments[:, :-1] * increments[:, 1:], 0)


@pytest.mark.parametrize("sampling", ["random", "sobol"])
def test_a_path_does_not_depend_on_those_in_lockstep_with_it(forced, sampling):
    keywords = {"dt": 0.07, "sampling": sampling, "seed": 1}
    many = forced.sample(TIMES, paths=1003, threads=3, **keywords)["x"]
    assert (forced.sample(TIMES, paths=7, **keywords)["x"] == many[:7]).all()
    assert (forced.sample(TIMES, paths=1003, threads=1, **keywords)["x"] == many).all()


def lockstep_step(drift, start, **parameters):
    model = SDE({x: drift * dt + 0 * dW}, initial=[start], parameters=parameters)
    machine = machine_of(derivation_of(model))
    machine.c.shared_dt, machine.g.x = 1e-3, [start]
    machine.run("constants", "lockstep_constants", "lockstep_taylor2")
    return machine.g.next[0], machine.sources["lockstep_taylor2"]


def test_a_polynomial_step_is_factored():
    value, source = lockstep_step(a * x - x**3, 2.0, a=0.7)
    drift, slope = 0.7 * 2 - 8, 0.7 - 12
    assert value == pytest.approx(2 + drift * 1e-3 + drift * slope * 5e-7, rel=1e-15)
    assert source.count("*") == 4  # x² and three of Horner's


def test_a_shifted_polynomial_is_not_multiplied_out():
    """Its terms would be 1e24 times their sum."""
    value, _ = lockstep_step(-((x - far) ** 3), 1e8 + 1, far=1e8)
    assert value - 1e8 == pytest.approx(1 - 1e-3 + 1.5e-6, abs=2e-8)
