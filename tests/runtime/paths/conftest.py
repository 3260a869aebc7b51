"""A model that shows its own noise."""

import pytest
from sympy import symbols
from sympy.stats import Normal, Uniform

import sdegen
from sdegen import SDE, dt, wiener


@pytest.fixture(scope="session")
def motion(shared_cache):
    """u and w are Brownian motions. The steps follow x, and so depend on their past."""
    u, w, x, flat, bell = symbols("u w x flat bell")
    dW1, dW2 = wiener("W1 W2")
    model = SDE(
        {u: dW1, w: dW2, x: -(x**3) * dt + 2 * dW1 + dW2, flat: 0, bell: 0},
        initial={u: 0, w: 0, x: 0, flat: Uniform("U", 0, 1), bell: Normal("Z", 0, 1)},
        observables={"u": u, "square": u**2, "product": u * w, "tail": u > 2.5},
    )
    return sdegen.build(model, name="motion")
