"""Which models a search steps from node to node, with no step rule."""

import pytest
from sympy import exp, log, sin, sqrt, symbols

from sdegen import SDE, dt, running_max, t, wiener
from sdegen.driver import derivation_of
from sdegen.model.symbols import setting, slot

x, y = symbols("x y")
dW1, dW2 = wiener("W1 W2")


def feedback(equations, **keywords):
    return derivation_of(SDE(equations, initial=[1] * len(equations), **keywords)).feedback


@pytest.mark.parametrize(
    ("equations", "rates"),
    [
        ({x: (sin(t) - 3 * x) * dt + dW1}, [3]),
        ({x: (1 - 3 * x) * dt + 2 * x * dW1}, [3 + 4]),
        ({x: -2 * x * dt + dW1, y: (x**2 - 5 * y) * dt + x * dW2}, [2, 5]),
        ({x: t * x * dt + x * dW1, y: (x + log(x)) * dt}, []),
        ({x: x * sqrt(y) * dW1, y: 9 * (1 - y) * dt + sqrt(y) * dW2}, [9 / 4]),
    ],
    ids=["forced", "affine noise", "cascade", "integrals of a price", "square root"],
)
def test_the_rates_of_a_feedforward_model(equations, rates):
    assert [float(rate) for rate in feedback(equations)] == rates


@pytest.mark.parametrize(
    "equations",
    [
        {x: -(x**3) * dt + dW1},
        {x: x * (1 - x) * dt + x * dW1},
        {x: -t * x * dt + dW1},
        {x: t * (1 - x) * dt + sqrt(x) * dW1},
        {x: y * dt, y: -x * dt + dW1},
        {x: -x * y**2 * dt + dW1, y: dW2},
        {x: dW1, y: exp(-(x**2)) * dt},
        {x: dW1, y: abs(x) * dt},
        {x: -x * dt + sqrt(x * (1 - x)) * dW1},
    ],
    ids=str,
)
def test_any_other_keeps_the_rule(equations):
    assert feedback(equations) is None


def test_so_does_a_model_with_a_monitor():
    assert feedback({x: dW1}, observables={"peak": running_max(x)}) is None


def test_a_setting_does_not_change_the_slot_of_the_same_name():
    assert (setting("dt").home, slot("dt").home) == ("constants", "group")
