"""A model at a size limit is accepted. One past it is refused, and the message gives the limit."""

import pytest
import sympy as sp

from sdegen import SDE, ModelError, at, dt, poisson, value_at, wiener
from sdegen.limits import LIMITS
from sdegen.model.sde import model_of
from sdegen.symbolic.ito import normalise

PRODUCTS = "products in its Itô–Taylor terms"


def states(count):
    return SDE({f"x{i}": dt for i in range(count)}, initial=[0] * count)


def matrix_rows(count):
    return SDE.from_matrices(
        sp.symbols(f"x:{count}"), [0] * count, [1] * count, initial=[0] * count
    )


def noises(count):
    return SDE({"x": sp.Add(*wiener(f"W0:{count}"))}, initial=0)


def matrix_columns(count):
    return SDE.from_matrices(["x"], [0], [[1] + [0] * (count - 1)], initial=0)


def observables(count):
    return SDE({"x": dt}, initial=0, observables={f"o{i}": 1 for i in range(count)})


def coupled(noise_count, others, correlation=None):
    """With m noises, x counts (m + 1)². Each constant coefficient of the others counts 1."""
    x = sp.Symbol("x")
    rows = {"x": sp.Add(*(x * noise for noise in wiener(f"W0:{noise_count}")))} | others
    return normalise(model_of(SDE(rows, initial=[1] * len(rows), correlation=correlation)))


def products(count):
    return coupled(499, {f"y{i}": dt for i in range(count - 500**2)})


def products_from_a_correlation(count):
    """The last product appears only once the noises have been made independent."""
    dA, dB = wiener("A B")
    others = {"a": dA, "b": dB} | {f"y{i}": dt for i in range(count - 499**2 - 5)}
    return coupled(498, others, {(dA, dB): 0.5})


def events(count):
    return SDE({"x": dt}, initial=0, events=[at(1, {"x": 0})] * count)


def event_times(count):
    return SDE({"x": dt}, initial=0, events=[at([1] * count, {"x": 0})])


def processes(count):
    return SDE({"x": sp.Add(*(poisson(f"N{i}", 1) for i in range(count)))}, initial=0)


def quantities(count):
    readings = {f"o{i}": value_at(sp.Symbol("x"), i) for i in range(count)}
    return normalise(model_of(SDE({"x": dt}, initial=0, observables=readings)))


CASES = [
    (events, "events", 2_000),
    (event_times, "times in one event", 20_000),
    (processes, "jump processes", 2_000),
    (quantities, "quantities of the path", 2_000),
    (states, "states", 2_000),
    (matrix_rows, "states", 2_000),
    (noises, "Wiener processes", 2_000),
    (matrix_columns, "Wiener processes", 2_000),
    (observables, "observables", 5_000),
    (products, PRODUCTS, 250_000),
    (products_from_a_correlation, PRODUCTS, 250_000),
]


@pytest.mark.parametrize(("model", "what", "limit"), CASES, ids=[c[0].__name__ for c in CASES])
def test_both_sides_of_a_limit(model, what, limit):
    model(limit)
    with pytest.raises(ModelError, match=f"has {limit + 1:,} {what}; the limit is {limit:,}"):
        model(limit + 1)


def test_every_limit_is_tried():
    assert {what: limit for _, what, limit in CASES} == LIMITS


def test_dense_coupling():
    def dense(count):
        names = sp.symbols(f"x:{count}")
        drift = sp.Add(*names)
        row = drift * dt + sp.Add(*(drift * noise for noise in wiener(f"W0:{count}")))
        return normalise(model_of(SDE(dict.fromkeys(names, row), initial=[0] * count)))

    dense(21)
    with pytest.raises(ModelError, match=PRODUCTS):
        dense(22)
