"""Stable formulas and their derivatives, as lowered, against mpmath."""

import functools
import math

import numpy as np
import pytest
import sympy as sp

from sdegen import SDE, dt, t, wiener
from sdegen.driver import derivation_of
from sdegen.listing.compose import listing
from sdegen.lowering.graph import Graph
from sdegen.lowering.translate import Translator
from sdegen.model.expressions import tidy_numbers
from sdegen.symbolic.algebra.calculus import derivative
from sdegen.symbolic.algebra.nodes import Stable
from sdegen.symbolic.algebra.rewrite import to_core
from sdegen.symbolic.bound_notes import bound_notes
from sdegen.symbolic.stable.stabilise import Stabiliser
from tests.symbolic.fragile_formulas import FORMULAS, ORDERS, N, Y, n, parsed, true_value, x, y

dW = wiener("W")
OPERATIONS = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "dot": lambda *factors: sum(map(np.multiply, factors[::2], factors[1::2])),
    "sum": lambda *terms: sum(terms),
    "product": lambda *factors: math.prod(factors),
    "neg": np.negative,
    "recip": np.reciprocal,
    "inverse_root": lambda value: value**-0.5,
    "vpow": np.power,
    "vmax": np.maximum,
    "vmin": np.minimum,
    "vatan": np.arctan,
    "verf": np.vectorize(math.erf),
}


def stabilised(text):
    return Stabiliser(frozenset([x, y]))(to_core(tidy_numbers(parsed(text))))


def lowered(expression):
    graph = Graph()
    return Translator(graph, lambda name: graph.load(name.name, varies=name != n), None)(expression)


def computed(expression, points, degree=N):
    """The lowered expression, run in NumPy's doubles."""
    inputs = {"x": np.array(points, float), "y": np.float64(Y), "n": np.float64(degree)}

    @functools.cache
    def run(value):
        name = value.operation
        if not value.operands:
            return inputs[name] if value.number is None else np.float64(value.number)
        function = OPERATIONS.get(name) or getattr(np, name.removeprefix("v"))
        return function(*map(run, value.operands))

    with np.errstate(all="ignore"):
        return np.broadcast_to(run(lowered(expression)), len(points))


@pytest.mark.parametrize("text", FORMULAS)
def test_values_and_derivatives(text):
    formula, points = stabilised(text), FORMULAS[text]
    for by in ORDERS:
        truth = np.array([true_value(text, at, by) for at in points])
        found = computed(functools.reduce(derivative, by, formula), points)
        rtol = (1e-10, 1e-8, 1e-6)[len(by)]
        # Where a derivative passes through 0, its error is relative to its size elsewhere.
        atol = 1e-11 * abs(truth).max() if by else 1e-14 * np.median(abs(truth))
        np.testing.assert_allclose(found, truth, rtol=rtol, atol=atol, err_msg=f"by {by}")


@pytest.mark.parametrize("degree", [-2, 1, 2, 3, 4])
def test_hill_function_of_a_whole_degree_through_zero(degree):
    text, points = "x**n/(y**n + x**n)", [-3, -1, 0, 1]
    for by in ORDERS:
        found = computed(functools.reduce(derivative, by, stabilised(text)), points, degree)
        truth = [true_value(text, at, by, degree) for at in points]
        assert found == pytest.approx(truth, rel=1e-12, abs=1e-30)


def test_costly_coefficients_get_a_shorter_series():
    text, points = "(0.3*y**x + 0.7*9**x)**(1/x)", [0, 1e-12, -1e-5, 1e-4, 0.01]
    truth = [true_value(text, at) for at in points]
    assert computed(stabilised(text), points) == pytest.approx(truth, rel=1e-11)


def test_a_norm_is_zero_at_the_origin():
    assert computed(stabilised("(x**n + (y - 1.7)**n)**(1/n)"), [0]) == 0


@pytest.mark.parametrize(
    ("text", "at", "limit"),
    [
        ("x*log(x)", 0, 0),
        ("x*log(x/y) - x + y", 0, Y),
        ("-x*log(x) - (1 - x)*log(1 - x)", 1, 0),
        ("2*(1 - x)*log(1 - x)", 1, 0),
        ("sqrt(x)*(1 - log(x))**2", 0, 0),
        ("x/(x + y)*log(x/(x + y))", 0, 0),
        ("y*log(x*y)", 0, -math.inf),
    ],
)
def test_a_power_outweighs_a_logarithm(text, at, limit):
    assert list(computed(stabilised(text), [at, 0.3])) == [
        limit,
        pytest.approx(true_value(text, 0.3)),
    ]


@pytest.mark.parametrize(
    "text",
    [
        *("1/x", "1/(1 - exp(-x))", "(1 - exp(-x))/x**2", "1/x - 2/(exp(x) - 1)", "x/y + 1/y"),
        "(x + 55.000001)/(1 - exp(-(x + 55)/10))",
        "(1 + 1e-20*y - exp(x))/x",
        *("sin(x)/Abs(x)", "x/(y + x)", "x**2/(1 + x**2)", "x**4/(y**4 + x**4)", "y*log(x)"),
        *("1/(1 + exp(-x))", "exp(-y)/(1 + n*exp(-x))", "1/cosh(x)**2", "log(1 + x**2)"),
    ],
)
def test_poles_and_harmless_formulas_are_left_alone(text):
    assert stabilised(text) == to_core(parsed(text))


@pytest.mark.parametrize(
    ("text", "call"),
    [("log(1 + exp(x))", "vexp"), ("exp(x)/(1 + exp(x))", "vexp"), ("x**n/(y**n + x**n)", "vpow")],
)
def test_two_terms_cost_one_call_with_their_derivatives(text, call):
    formula = stabilised(text)
    pending, seen = [lowered(formula + derivative(derivative(formula, x), x))], set()
    while pending:
        seen.add(value := pending.pop())
        pending += [operand for operand in value.operands if operand not in seen]
    assert sum(value.operation == call and value.varies for value in seen) == 1


def test_the_analyses_see_what_was_written():
    rate = y / (1 - sp.exp(-y)) + sp.coth(y) - 1 / y
    model = SDE(
        {x: x * rate * dt + x * sp.sin(t) / t * dW, y: dW},
        initial=[1, 0],
        observables={"softplus": sp.log(1 + sp.exp(x))},
    )
    derivation = derivation_of(model)
    assert derivation.ito.model.drift[0].has(Stable)
    assert derivation.ito.written.drift[0] == to_core(x * rate)
    assert not derivation.singular
    assert not derivation.switches.in_state
    assert not derivation.switches.in_time
    assert derivation.traits.smooth == (True,)
    assert derivation.logarithmic.states == (0,)
    for latex in (False, True):
        assert "Branch" not in listing(derivation, latex=latex)


def test_a_start_on_the_singularity_shows_which_side_of_a_bound_is_inside():
    model = SDE({x: dt + sp.sqrt(x) * dW}, initial=[(1 - sp.exp(-n)) / n], parameters={n: 0})
    assert bound_notes(derivation_of(model).ito) == ["Inferred bound x >= 0 from sqrt(x)."]


def test_a_drift_with_a_limit_on_the_bound_does_not_absorb():
    model = SDE({x: x / (sp.exp(x) - 1) * dt + sp.sqrt(x) * dW}, initial=[1])
    assert not derivation_of(model).ito.bounds[0].absorbing
