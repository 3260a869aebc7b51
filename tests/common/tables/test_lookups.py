"""The value of each kind of table, in the kernel and on the Python side, against SciPy."""

import json

import numpy as np
import pytest
import sympy as sp
from scipy.interpolate import CubicSpline, interp1d

import sdegen
from sdegen import SDE, table
from tests.toolchain.support import model_of

NAMES = x, y, z = sp.symbols("x y z")
KINDS = ("linear", "cubic", "step")


def random_data(rng, sizes):
    axes = [np.sort(rng.uniform(-1, 1, size)) for size in sizes]
    return axes, rng.normal(size=sizes)


DATA = {
    f"{kind} {count}": random_data(np.random.default_rng(count), (7, 4, 5)[:count])
    for kind in KINDS
    for count in (1, 2, 3)
}
TABLES = {name: table(name, *data, kind=name.split()[0]) for name, data in DATA.items()}
CASES = [(name, (0,) * len(axes)) for name, (axes, _) in DATA.items()]
CASES += [("linear 1", (1,)), ("linear 2", (1, 1)), ("cubic 2", (2, 1))]
CASES += [("cubic 1", (order,)) for order in (1, 2, 3)]


def formula(name, orders):
    value = TABLES[name](*NAMES[: len(orders)])
    for variable, order in zip(NAMES, orders, strict=False):
        value = value.diff(variable, order)
    return value


def by_scipy(name, orders, axes, values, point):
    """One axis at a time."""
    for knots, order, place in zip(axes, orders, point, strict=False):
        inside, kind = np.clip(place, knots[0], knots[-1]), name.split()[0]
        if kind == "cubic":
            values = CubicSpline(knots, values, bc_type="natural")(inside, order)
        elif order:
            slopes = np.diff(values, axis=0, append=values[-1:]).T / np.diff(knots, append=np.inf)
            values = interp1d(knots, slopes.T, "previous", axis=0)(inside)
        else:
            values = interp1d(knots, values, {"step": "previous"}.get(kind, kind), axis=0)(inside)
        values = values * (not order or knots[0] <= place < knots[-1])
    return values


@pytest.fixture(scope="module")
def solver():
    observables = {str(case): formula(*case) for case in CASES}
    return sdegen.build(SDE(dict.fromkeys(NAMES, 0), initial=[0, 0, 0], observables=observables))


def points_for(data, rng):
    """Between the knots, beyond them, on them and just below them."""
    knots = np.concatenate([axis for axes, _ in data.values() for axis in axes])
    places = np.concatenate([rng.uniform(-1.3, 1.3, 100), knots, np.nextafter(knots, -np.inf)])
    return rng.choice(places, (3, 120))


@pytest.mark.parametrize("sizes", [None, (2, 2, 2), (40, 3, 6)])
def test_the_kernel_and_numpy_give_the_interpolant(solver, sizes):
    rng, data = np.random.default_rng(1), DATA
    if sizes:
        data = {name: random_data(rng, sizes[: len(axes)]) for name, (axes, _) in DATA.items()}
    points = points_for(data, rng)
    starts = dict(zip("xyz", points, strict=True))
    drawn = solver.sample(0, paths=points.shape[1], initial=starts, params=data)
    for name, orders in CASES:
        truth = [by_scipy(name, orders, *data[name], point) for point in points.T]
        close = pytest.approx(truth, abs=1e-11 * np.abs(truth).max())
        assert drawn[str((name, orders))][:, 0] == close
        tabulated = table(name, *data[name], kind=name.split()[0])(*NAMES[: len(orders)]).table
        assert tabulated.lookup(orders, *points[: len(orders)]) == close


def test_the_formulas_of_the_python_side_know_them(solver):
    model = model_of(solver)
    roots, point = model.graph.columns, [0.1, -0.2, 0.3]
    found = model.graph.evaluate(roots, [*model.default_tables.values()], 0, point)
    truth = [by_scipy(name, orders, *DATA[name], point) for name, orders in CASES]
    assert [found[root] for root in roots] == pytest.approx(truth)


@pytest.mark.parametrize(
    "knots",
    [np.linspace(0, 1, 10**6), np.geomspace(1e-12, 1e12, 5000), 1e9 + np.arange(50) / 1000],
    ids=["a million", "crowded", "far from 0"],
)
def test_each_cell_is_found(solver, knots):
    chosen = np.random.default_rng(2).integers(1, len(knots), 2000)
    places = np.concatenate([knots[chosen], np.nextafter(knots[chosen], 0), [-1e300, 1e300]])
    params = {"step 1": (knots, np.arange(len(knots)))}
    drawn = solver.sample(0, paths=len(places), initial={"x": places}, params=params)
    assert drawn[str(("step 1", (0,)))][:, 0].tolist() == [*chosen, *chosen - 1, 0, len(knots) - 1]


def test_values_alone_are_told_from_a_pair_at_any_size(solver):
    axes, values = random_data(np.random.default_rng(3), (2, 2))
    params = {"linear 1": (axes[0], values[0]), "linear 2": (axes, values)}
    first = solver.estimate(0, paths=2, params=params)
    again = solver.estimate(**json.loads(json.dumps(first.options)))
    assert again.to_dict() == first.to_dict()
    doubled = solver.estimate(0, paths=2, params={"cubic 2": (2 * DATA["cubic 2"][1]).tolist()})
    name = str(("cubic 2", (0, 0)))
    assert doubled.mean[name] == 2 * first.mean[name]


def test_sympy_evaluates_the_models_own_data_but_does_not_fold_them():
    value = TABLES["cubic 1"](0.25)
    assert float(value) == pytest.approx(by_scipy("cubic 1", [0], *DATA["cubic 1"], [0.25]))
    assert all(formula.has(value) for formula in (sp.exp(value), sp.Max(value, 0), sp.floor(value)))
