"""Solvers that the tests of the runtime share."""

import pytest
from sympy import exp, symbols

import sdegen
from sdegen import SDE, dt, t, wiener


@pytest.fixture(scope="session")
def walk(shared_cache):
    """Its parameters select several problems with exact answers, all in one build.

    By default x is a Brownian motion and y = t - t0, both exact at any step.
    """
    x, y, mu, sigma, square, decay, ramp, tilt = symbols("x y mu sigma square decay ramp tilt")
    model = SDE(
        {
            x: (mu + square * x**2 - decay * x) * dt + sigma * wiener("W"),
            y: (1 + ramp * t) * dt,
        },
        initial={x: 0, y: 0},
        parameters={mu: 0, sigma: 1, square: 0, decay: 0, ramp: 0, tilt: 0},
        observables={"position": x, "tilted": exp(tilt * x)},
    )
    return sdegen.build(model, name="walk")


@pytest.fixture
def landau(example):
    return example("landau")
