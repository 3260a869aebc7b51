"""A model past a size limit is refused, and the message gives the limit."""

import pytest
import sympy as sp

from sdegen import SDE, ModelError, dt, wiener
from sdegen.driver import derivation_of


def test_states():
    SDE({f"x{i}": dt for i in range(2000)}, initial=[0] * 2000)
    with pytest.raises(ModelError, match="2,001 states; the limit is 2,000"):
        SDE({f"x{i}": dt for i in range(2001)}, initial=[0] * 2001)


def test_wiener_processes():
    with pytest.raises(ModelError, match="2,001 Wiener processes; the limit is 2,000"):
        SDE({"x": sp.Add(*wiener("W0:2001"))}, initial=0)


def test_observables():
    with pytest.raises(ModelError, match="5,001 observables; the limit is 5,000"):
        SDE({"x": dt}, initial=0, observables={f"o{i}": 1 for i in range(5001)})


def test_dense_coupling():
    states = sp.symbols("x0:25")
    noise = sp.Add(*states) * sp.Add(*wiener("W0:25"))
    with pytest.raises(ModelError, match="products in its Itô–Taylor terms; the limit is 250,000"):
        derivation_of(SDE(dict.fromkeys(states, noise), initial=[0] * 25))
