"""A mean passage time that very rare paths make up, as they are held for very long."""

import math

import pytest
from sympy import exp, sqrt, symbols

import sdegen
from sdegen import SDE, dt, poisson, t, time_integral, when, wiener
from sdegen.stats import quantile

x, n, noise, births = symbols("x n noise births")


@pytest.fixture(scope="module")
def slope():
    observables = {"time": t, "sum": time_integral(x**2), "median": quantile(t, 0.5), "e": exp(-t)}
    model = SDE(
        {x: (x - x**3) * dt + sqrt(2 * noise) * wiener("W")},
        initial=[0.55],
        parameters={noise: 0.015},
        events=[when(x >= 0.8, stop=True)],
        observables=observables,
    )
    return sdegen.build(model)


def test_a_well_behind_the_start_is_named(slope):
    # By quadrature the mean time is 1,900. The sampled paths take 0.7.
    (note,) = slope.estimate(math.inf, rtol=0.05, seed=1).notes
    assert "for 'time' at t = inf and 'sum' at t = inf, a path that came near x = -" in note


def test_what_does_not_grow_with_the_time_needs_no_caution(slope):
    assert slope.estimate(math.inf, rtol=0.05, seed=1, observables=["median", "e"]).notes == []


def test_a_shallow_well_is_no_trap(slope):
    assert slope.estimate(math.inf, rtol=0.05, seed=1, params={"noise": 0.3}).notes == []


@pytest.mark.parametrize(("rate", "can_recover"), [(3, True), (1, False)])
def test_a_population_with_an_allee_effect(rate, can_recover):
    model = SDE(
        {n: poisson("birth", births * n**2 / (n + 40) * (1 - n / 300)) - poisson("death", n)},
        initial=[2],
        parameters={births: 3},
        events=[when(n <= 0, stop=True)],
        observables={"time": t},
    )
    result = sdegen.build(model).estimate(math.inf, rtol=0.05, seed=1, params={"births": rate})
    assert ["would be held there" in note for note in result.notes] == [True] * can_recover
