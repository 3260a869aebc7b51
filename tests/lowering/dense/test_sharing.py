"""An expression with a tree of 2⁴⁰ nodes and a small graph passes every stage."""

import math

import pytest
import sympy as sp

from sdegen import SDE, dt, poisson, running_max, when, wiener
from sdegen.driver import derivation_of
from sdegen.listing.compose import listing
from sdegen.model.arithmetic import added, scaled
from sdegen.stats import variance
from tests.listing.reader import Reader
from tests.lowering.dense.interpreter import machine_of

x, y, a = sp.symbols("x y a")
DEPTH, START = 40, 0.3


def deep(value, f=sp):
    """Each level uses the one below twice. It is near the identity, so every level counts."""
    for _ in range(DEPTH):
        value = value + f.sin(value) / 50
    return value


@pytest.fixture(scope="module")
def derivation():
    inner = deep(a * x)
    model = SDE(
        {x: inner * dt + wiener("W"), y: inner * wiener("V") + poisson("N", inner**2)},
        initial=[START, deep(a)],
        parameters={a: 1},
        observables={"end": inner, "peak": running_max(inner), "spread": variance(inner)},
        events=[when(y > 5, {x: inner, y: 0})],
    )
    assert len(repr(model)) < 5_000
    return derivation_of(model)


def test_its_value_and_its_derivatives(derivation):
    machine, h = machine_of(derivation), 1e-4
    machine.g.x = [START, 0, 1, 0]
    machine.run("constants", "terms")
    below, value, above = (deep(START + shift, math) for shift in (-h, 0, h))
    l0 = value * (above - below) / (2 * h) + (above - 2 * value + below) / (2 * h**2)
    assert machine.g.drift[0] == pytest.approx(value, rel=1e-14)
    assert machine.g.l0_drift[0] == pytest.approx(l0, rel=1e-6)


def test_show_names_its_parts_and_their_text_gives_its_value(derivation):
    assert len(listing(derivation, full=True)) < 200_000
    assert len(listing(derivation)) < 8_000
    reader = Reader(derivation, {"x": START, "a": 1})
    assert reader.named("b[x]") == pytest.approx(deep(START, math), rel=1e-13)


def test_a_product_that_sympy_has_flattened():
    def logistic(value, rate):
        for _ in range(DEPTH):
            value = rate * value * (1 - value)
        return value

    model = SDE({x: logistic(x, a) * dt + wiener("W")}, initial=START, parameters={a: 1.05})
    machine, h = machine_of(derivation_of(model)), 1e-30
    machine.g.x = [START]
    machine.run("constants", "terms")
    assert machine.g.correction[0] == pytest.approx(
        logistic(START + h * 1j, 1.05).imag / h, rel=1e-12
    )


@pytest.mark.parametrize("value", [x, x * y, 2 * x, 0.5 * x * y, x + 1, sp.pi * x, sp.S(3), 1 / x])
@pytest.mark.parametrize("number", [0.3, -2.0, 0.0, sp.Rational(1, 3)])
def test_the_quick_product_is_sympys(number, value):
    assert scaled(sp.S(number), value) == sp.S(number) * value


@pytest.mark.parametrize("more", [(), (1,), (0.0,), (1, 2), (x,), (-0.5 * x,), (x + a,), (sp.nan,)])
def test_the_quick_sum_is_sympys(more):
    terms = [y * x, 0.5 * x, sp.sin(x), -y, 0.25 * y**2, *map(sp.S, more)]
    assert added(terms) == sp.Add(*terms)
