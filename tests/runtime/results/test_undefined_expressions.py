"""An expression with no value is quoted, with the values in it and advice that fits."""

import pytest
from sympy import Abs, Piecewise, exp, log, sqrt, symbols

import sdegen
from sdegen import SDE, dt, wiener
from sdegen.runtime.formulas import faults, point, text
from tests.toolchain.support import model_of


@pytest.fixture(scope="module")
def solver():
    """Every term is finite at the default start. Each test moves it."""
    x, y, u, v, w, p, q, z, a, b, c = symbols("x y u v w p q z a b c")
    drifts = [
        x * y / (x**2 + y**2),
        exp(u) / (1 + exp(v)),
        exp(-w) * exp(w**2 / 500),
        sqrt(p - 1) + log(q),
        (0.1 * a + 0.2 * b - 0.3) / (a**2 + 0.1 * b - 1.1) / (1 + z**2),
        Piecewise((0, Abs(c - 3) < 1e-6), ((0.1 * c - 0.3) / (0.7 * c**2 - 6.3), True)),
    ]
    model = SDE(
        {z: sum(drifts) * dt + wiener("W")} | dict.fromkeys([x, y, u, v, w, p, q], 0 * dt),
        initial={z: 0, x: 1, y: 1, u: 0, v: 0, w: 0, p: 2, q: 1},
        parameters={a: 2, b: 1, c: 1},
        observables={"ratio": log(1 + x**2) / (x**2 + u**2), "z": z},
        bounds={p: (0, None), q: (None, None)},
    )
    return sdegen.build(model)


def message(solver, function="estimate", **keywords):
    with pytest.raises(solver.SolverError) as caught:
        getattr(solver, function)(1, seed=1, **keywords)
    return str(caught.value)


@pytest.mark.parametrize("steps", [{}, {"dt": 0.1, "paths": 10}], ids=str)
@pytest.mark.parametrize(
    ("initial", "finding", "advice"),
    [
        ({"x": 0, "y": 0}, "x*y/(x**2 + y**2) is 0/0 at x = 0, y = 0", "Piecewise"),
        ({"x": 0}, "log(1 + x**2)/(u**2 + x**2) is 0/0 at x = 0, u = 0", "Piecewise"),
        ({"u": 800, "v": 800}, "exp(u)/(1 + exp(v)) is inf/inf at u = 800, v = 800", "Rescale"),
        ({"w": 900}, "is 0*inf at w = 900", "exp(0.002*w**2) stays below"),
        ({"u": 800}, "exp(u) overflows at u = 800", "Rescale"),
        ({"p": 0.5}, "sqrt(-1 + p) is outside its domain at p = 0.5", "Narrow them"),
    ],
)
def test_the_subexpression_is_quoted_and_bounds_are_not_advised(
    solver, initial, finding, advice, steps
):
    text = message(solver, initial=initial, **steps)
    assert finding in text and advice in text and "bounds=" not in text
    assert steps or "smaller steps" not in text


def test_a_logarithm_of_a_free_state_keeps_the_advice_on_bounds(solver):
    text = message(solver, initial={"q": -1}, paths=10)
    assert "log(q) is outside its domain at q = -1" in text and "bounds=" in text


@pytest.mark.parametrize(
    ("function", "keywords"), [("estimate", {}), ("sample", {"paths": 2}), ("trajectory", {})]
)
def test_a_quotient_of_rounding_errors_is_refused(solver, function, keywords):
    text = message(solver, function, params={"a": 1}, **keywords)
    assert "is 0/0 up to rounding at z = 0, a = 1, b = 1" in text and "bounds" not in text


@pytest.mark.parametrize("params", [{"a": 1 + 1e-9}, {"c": 3}], ids=["small", "guarded"])
def test_a_quotient_that_has_a_value_is_not(solver, params):
    solver.estimate(1, params=params, paths=10, dt=0.5, seed=1)


def test_a_stable_node_has_its_formulas_value_and_its_written_text(solver):
    nodes = [["state", 0], ["exp", 0], ["log", 1], ["sinh", 0], ["stable", 2, 3]]
    graph = model_of(solver).graph._replace(nodes=nodes)
    assert text.text_of(graph, 4) == "log(exp(z))"
    assert text.text_of(graph, 4, longest=10) == "log(...)"
    assert point.point_at(graph, [4], (), 0, [1]).values[4] == pytest.approx(1.1752012)
    with pytest.warns(RuntimeWarning):
        overflowing = point.point_at(graph, [4], (), 0, [1e3])
    assert faults.first_fault([4], overflowing).node == 4
