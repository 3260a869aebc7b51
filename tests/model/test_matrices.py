"""`SDE.from_matrices` gives the model that the differentials give."""

import numpy as np
import pytest
import sympy as sp

from sdegen import SDE, ModelError, dt, wiener
from sdegen.model.sde import model_of

x, y, a = sp.symbols("x y a")
dW1, dW2, dW3 = wiener("W1 W2 W3")


@pytest.mark.parametrize("container", [list, sp.Matrix, np.array])
def test_lists_matrices_and_arrays(container):
    keywords = {"initial": [1, 2], "parameters": {a: 0.5}, "correlation": {(dW1, dW3): a}}
    written = SDE({x: y * dt + x * dW1 + 2 * dW3, y: -a * x * dt + y * dW2}, **keywords)
    matrices = map(container, ([x, y], [y, -a * x], [[x, 0, 2], [0, y, 0]]))
    assert model_of(SDE.from_matrices(*matrices, **keywords)) == model_of(written)


@pytest.mark.parametrize(
    ("state", "drift", "diffusion", "differentials"),
    [
        (x, -x, 2, {x: -x * dt + 2 * dW1}),
        ([x], [-x], [2, x], {x: -x * dt + 2 * dW1 + x * dW2}),
        ([x, y], [y, 0], [0, x], {x: y * dt, y: x * dW1}),
        ([x, y], [y, -x], np.zeros((2, 0)), {x: y * dt, y: -x * dt}),
    ],
)
def test_flat_and_empty_diffusions(state, drift, diffusion, differentials):
    initial = [1] * len(differentials)
    model = SDE.from_matrices(state, drift, diffusion, initial=initial)
    assert model_of(model) == model_of(SDE(differentials, initial=initial))


def test_a_column_of_zeros_keeps_its_place_in_the_correlation_matrix():
    correlation = [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]
    model = model_of(SDE.from_matrices([x], [0], [[1, 0, 1]], initial=0, correlation=correlation))
    assert set(model.diffusion) == {(0, 0), (0, 2)}
    assert float(model.correlation[2, 0]) == 0.2


@pytest.mark.parametrize(
    ("state", "drift", "diffusion", "message"),
    [
        ([x, y], [0], np.eye(2), "drift has 1 entries for 2 states"),
        ([x, y], [0, 0], np.ones((3, 2)), r"shape \(3, 2\).*one row for each of the 2 states"),
        ([x, x], [0, 0], np.eye(2), "listed twice"),
        ([x, x + y], [0, 0], np.eye(2), "must be a SymPy symbol"),
    ],
)
def test_shapes_that_do_not_fit(state, drift, diffusion, message):
    with pytest.raises(ModelError, match=message):
        SDE.from_matrices(state, drift, diffusion, initial=[0, 0])
