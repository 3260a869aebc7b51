"""Ways of writing one model, and how a model is displayed."""

import pytest
import sympy as sp

from sdegen import SDE, dt, t, wiener
from sdegen.model.sde import model_of

x, a, j = sp.symbols("x a j")
dW = wiener("W")


def model(differential, **keywords):
    return model_of(SDE({x: differential}, initial={x: 1}, parameters={a: 2}, **keywords))


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (x * (a * dt + dW) - dt, (a * x - 1) * dt + x * dW),
        (sp.Symbol("t", positive=True) * sp.Symbol("dt"), t * dt),
        (sp.Symbol("x", positive=True) * dt + sp.Symbol("x", integer=True) * dt, 2 * x * dt),
        (x**2.0 * dt + x**0.5 * dW, x**2 * dt + sp.sqrt(x) * dW),
        (sp.Sum(x**j, (j, 1, 2)) * dt, (x + x**2) * dt),
        (sp.Derivative(x**3, x) * dt, 3 * x**2 * dt),
        (sp.binomial(x, 2) * dt, x * (x - 1) * dt / 2),
        (sp.Piecewise((dW, x > 0), (0, True)), sp.Piecewise((1, x > 0), (0, True)) * dW),
    ],
)
def test_equivalent_spellings(written, meant):
    assert model(written) == model(meant)


def test_a_special_function_of_numbers_is_a_number():
    assert float(model(sp.LambertW(1) * dt).drift[0]) == pytest.approx(0.5671432904097838, 1e-15)


def test_a_state_called_t_is_not_time():
    record = model_of(SDE({"t": sp.Symbol("t") * dt}, initial=1))
    assert record.drift == record.states
    assert record.time not in record.states


def test_a_flag_is_a_parameter():
    assert list(
        model_of(SDE({x: a * dt}, initial=0, parameters={a: True})).parameters.values()
    ) == [1]


def test_text_and_notebook_forms():
    sde = SDE({x: (1 - x) * dt + 0.1 * x * dW}, initial={x: 1}, calculus="stratonovich")
    assert repr(sde) == "SDE(dx = (1 - x) dt + 0.1*x ∘ dW)"
    assert r"dx &= \left(1 - x\right) \, dt + 0.1 x \, \circ dW" in sde._repr_latex_()
