"""Which bounds are inferred from roots and logarithms."""

import pytest
from sympy import Abs, Heaviside, Max, Piecewise, Symbol, binomial, log, sqrt, symbols

from sdegen import SDE, ModelError, dt, t, wiener
from sdegen.driver import derivation_of
from sdegen.symbolic.bound_notes import bound_notes

x, y, k, beta = symbols("x y k beta")
positive = Symbol("x", positive=True)
dW = wiener("W")


def notes(noise, start=0.5, **keywords):
    model = SDE(
        {x: dt + noise * dW, y: 0}, initial=[start, 1], parameters={k: 4, beta: 0.5}, **keywords
    )
    return bound_notes(derivation_of(model).ito)


@pytest.mark.parametrize(
    ("noise", "start", "bounds"),
    [
        (sqrt(x), 0, ["x >= 0"]),
        (x**0.7, 1, ["x >= 0"]),
        (x**beta, 1, ["x >= 0"]),
        (x ** (1 + t), 1, ["x >= 0"]),
        (sqrt(k * x * y), 0, ["x >= 0", "y >= 0"]),
        (sqrt(x * (1 - x)), 0, ["x >= 0", "x <= 1"]),
        (sqrt(x - x**2), 0.5, ["x >= 0", "x <= 1"]),
        (sqrt(x * (1 - x / k)), 1, ["x >= 0", "x <= k"]),
        (sqrt(1 - x**2), 0, ["x >= -1", "x <= 1"]),
        (sqrt(k - x**2), 0, ["x >= -sqrt(k)", "x <= sqrt(k)"]),
        (sqrt(x**2 - 1), 2, ["x >= 1"]),
        (sqrt(-x), -1, ["x <= 0"]),
        (x * log(k / x), 1, ["x >= 0"]),
        (sqrt(x) + sqrt(x - 2), 3, ["x >= 2"]),
        (sqrt(k * x * (x - 1) / 2), 0, ["x >= 0"]),
        (sqrt(k * binomial(x, 3)), 10, ["x >= 0"]),
        (sqrt(positive * (positive - 1)), 10, ["x >= 0"]),
        (sqrt(x * (x - 1) * (beta - 1)), 0.5, ["x >= 0", "x <= 1"]),
        (sqrt(1 + x**2), 1, []),
        (sqrt(x + y), 1, ["x + y >= 0"]),
        (sqrt(Abs(x)), 1, []),
        (sqrt(Max(x, 0)), 1, []),
        (Heaviside(x) * sqrt(x), 1, []),
        (Piecewise((sqrt(x), x > 0), (0, True)), 1, []),
        (x**2.0 + 2**x + sqrt(k), 1, []),
    ],
)
def test_inferred_bounds(noise, start, bounds):
    found = [
        note.removeprefix("Inferred bound ").split(" from ")[0] for note in notes(noise, start)
    ]
    assert found == bounds


@pytest.mark.parametrize("starts", [[0.5, 0.5], [0.5, 0], [0, 0.5]], ids=str)
def test_frequencies_are_not_taken_for_counts_however_they_are_spelt(starts):
    variance = x * (x - 1) * y * (y - 1)
    model = SDE({x: dt + sqrt(variance) * dW, y: dt}, initial=starts)
    written = derivation_of(model).ito.written
    assert written.diffusion[0, 0].subs(dict.fromkeys(written.states, 0.5)).doit() == 0.25


@pytest.mark.parametrize(("calculus", "absorbing"), [("ito", True), ("stratonovich", False)])
def test_a_bound_absorbs_only_where_the_ito_drift_vanishes(calculus, absorbing):
    model = SDE({x: sqrt(x) * dW}, initial=1, calculus=calculus)
    assert [bound.absorbing for bound in derivation_of(model).ito.bounds] == [absorbing]


def test_a_note_gives_the_cause_and_its_conditions():
    assert notes(sqrt(x)) == ["Inferred bound x >= 0 from sqrt(x)."]
    assert notes(x**beta) == ["Inferred bound x >= 0 from x**beta, unless beta is a whole number."]
    assert "The noise does not vanish there" in notes(1 + sqrt(x))[0]


def test_declared_bounds_replace_inferred_ones():
    assert notes(sqrt(x * (1 - x)), bounds={x: (0, None)}) == ["Declared bound x >= 0."]
    assert notes(sqrt(x), bounds={x: (None, None)}) == []


def test_a_drift_that_leaves_the_domain_at_once_is_refused():
    with pytest.raises(ModelError, match=r"Write Max\(x\*\(x - 2\), 0\)"):
        notes(sqrt(x * (x - 2)), start=0)
