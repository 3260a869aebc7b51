"""A routine that is printed as loops does what its stores say, one after the other."""

import itertools
import random

import numpy as np
import pytest

from sdegen.lowering.emission.emit import Emitter
from sdegen.lowering.folds import FOLDS
from sdegen.lowering.graph import Graph
from sdegen.lowering.schedule import Store
from tests.lowering.dense.interpreter import Machine

SIZE = 40
FOLDED = {
    "dot": lambda values, kind: np.dot(values[::2], values[1::2]),
    "sum": lambda values, kind: np.sum(values),
    "product": lambda values, kind: np.prod(values),
    **dict.fromkeys(["max", "max_or_nan"], lambda values, kind: max(values)),
    **dict.fromkeys(["min", "min_or_nan"], lambda values, kind: min(values)),
    "max_norm": lambda values, kind: max(np.abs(values)),
    "norm": lambda values, kind: np.linalg.norm(values, kind or np.inf),
}


def run(graph, stores, x, kind=0):
    emitter = Emitter(graph)
    routines = [
        emitter.routine("routine", "", stores, rare=True),
        emitter.hoisting_routine("constants", "", []),
    ]
    machine = Machine(routines, emitter.memory.arrays())
    machine.g.x, machine.c.parameter, machine.c.norm = list(x), list(x[::-1]), kind
    machine.run("constants", "routine")
    assert "for j in" in machine.sources["routine"]
    return machine.g


def test_every_fold_is_tried():
    assert FOLDED.keys() == FOLDS.keys()


@pytest.mark.parametrize("shape", ["full", "banded", "scattered", "ragged"])
@pytest.mark.parametrize(
    ("fold", "kind"), [*((fold, 0) for fold in FOLDS), ("norm", 1), ("norm", 2)]
)
def test_folds_of_rows_with_mixed_entries(fold, kind, shape):
    graph, rng = Graph(), random.Random(1)
    x = np.random.default_rng(1).uniform(0.5, 1.5, SIZE)

    def entry(i, j):
        """A value of one of four patterns, and what it should be."""
        state, number = graph.load(f"g->x[{j}]", varies=True), rng.uniform(0.5, 1.5)
        if i == j:
            return graph.apply("vexp", state), np.exp(x[j])
        if j % 3:
            sign = 1 if fold == "norm" else rng.choice([-1, 1])
            return graph.apply("*", graph.number(sign * number), state), sign * number * x[j]
        constant = graph.apply("vsqrt", graph.load(f"c->parameter[{i}]", varies=False))
        return graph.apply("+", constant, state), np.sqrt(x[::-1][i]) + x[j]

    stores, expected = [], []
    for i in range(12):
        columns = {
            "full": range(SIZE),
            "banded": range(i, i + 28),
            "scattered": rng.sample(range(SIZE), 30),
            "ragged": range(2 * i + 16),
        }
        entries = [entry(i, j) for j in columns[shape] for _ in range(1 + (fold == "dot"))]
        values, numbers = zip(*entries, strict=True)
        stores.append(Store(f"g->value[{11 - i}]", graph.fold(fold, values)))
        expected.append(FOLDED[fold](numbers, kind))
    found = run(graph, stores, x, kind).value
    assert [found[11 - i] for i in range(12)] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("wrapped", [False, True])
@pytest.mark.parametrize("weight", [(0, 1), (1, 0), (1, -1)], ids=str)
@pytest.mark.parametrize("state", [*itertools.product([-1, 1, 2], [-2, -1, 0, 1])], ids=str)
def test_indices_that_rise_or_fall_with_the_row_and_the_entry(state, weight, wrapped):
    """Convolutions, Toeplitz matrices and rings. Each pair holds an index's two strides."""
    graph, x = Graph(), np.random.default_rng(1).uniform(0.5, 1.5, 2 * SIZE)
    i, k = np.indices((20, 10))
    states, weights = (strides[0] * i + strides[1] * k for strides in (state, weight))
    states, weights = states % 23 if wrapped else states - states.min(), weights - weights.min()
    stores = []
    for row, pairs in enumerate(np.stack([weights, states], axis=2)):
        factors = [
            graph.load(place, varies=place.startswith("g"))
            for a, b in pairs
            for place in (f"c->parameter[{a}]", f"g->x[{b}]")
        ]
        total = graph.apply(
            "+", graph.fold("dot", factors), graph.load(f"g->x[{row}]", varies=True)
        )
        stores.append(Store(f"g->value[{row}]", total))
    found = run(graph, stores, x).value
    expected = (x[::-1][weights] * x[states]).sum(axis=1) + x[:20]
    assert [found[row] for row in range(20)] == pytest.approx(expected, rel=1e-12)


def test_loads_and_stores_of_one_place_keep_their_order():
    graph, x = Graph(), np.linspace(1, 2, 4 * SIZE)
    state, expected = [graph.load(f"g->x[{i}]", varies=True) for i in range(len(x))], x.copy()
    stores = []
    # Each pass reads what the one before has stored, and overwrites what that one has read.
    for number, (target, source) in enumerate([(0, 1), (1, 0), (2, 1), (1, 3), (1, 1)], 2):
        for i in range(0, len(x), 4):
            value = graph.apply("*", graph.number(float(number)), state[i + source])
            stores.append(Store(f"g->x[{i + target}]", value))
            expected[i + target] = number * expected[i + source]
    assert run(graph, stores, x).x == list(expected)


def test_a_condition_that_is_used_twice():
    graph, x = Graph(), np.linspace(-1, 1, 3 * SIZE)
    stores, zero = [], graph.number(0.0)
    for i in range(len(x)):
        state = graph.load(f"g->x[{i}]", varies=True)
        below = graph.apply("less", state, zero)
        stores.append(Store(f"g->low[{i}]", graph.apply("where", below, state, zero)))
        stores.append(Store(f"g->high[{i}]", graph.apply("where", below, zero, state)))
    found = run(graph, stores, x)
    assert [found.low[i] for i in range(len(x))] == list(x.clip(max=0))
    assert [found.high[i] for i in range(len(x))] == list(x.clip(min=0))
