"""The two ways in which an exact network finds its jumps: a scan of all rates, and a tree."""

import math

import numpy as np
import pytest
import sympy as sp
from sympy.stats import Poisson

import sdegen
from sdegen import SDE, every, poisson, t, time_integral
from sdegen.driver import derivation_of
from sdegen.lowering.routines import jumps

a, b, c, score, birth, leak, shift, rare = sp.symbols("a b c score birth leak shift rare")
TIMES = [0.5, 2]


def network() -> SDE:
    """Every kind of rate and of jump, beside enough idle processes to outgrow the tree's crown."""
    born = poisson("born", birth)
    pair = poisson("pair", 0.1 * a * (a - 1))
    triple = poisson("triple", 0.01 * a**2 * b * sp.Piecewise((1, t > 1), (0, True)))
    split = poisson("split", b / (1 + a) * sp.Piecewise((2, t > 1), (1, True)))
    burst, fill = poisson("burst", 1), poisson("fill", 3 - c)
    idle = sum(poisson(f"idle {j}", rare * j) for j in range(1, 64))
    return SDE(
        {
            a: born - 2 * pair + 2 * split + Poisson("B", 2) * burst + idle,
            b: pair - split - triple,
            c: fill - poisson("drain", 4) - poisson("leak", leak * c),
            score: born / birth + sp.sqrt(shift - b) * pair,
        },
        initial=[0, 0, 0, 0],
        bounds={c: (0, None)},
        parameters={birth: 8, leak: 0, shift: 1e6, rare: 1e-3},
        events=[every(0.7, {b: b + 1})],
        observables={"area": time_integral(a)},
    )


@pytest.fixture(scope="module")
def solvers():
    built = {}
    for name, cost in ("scan", math.inf), ("tree", -math.inf):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(jumps, "_TREE_COST", cost)
            built[name] = sdegen.build(network())
    return built


@pytest.fixture(params=["scan", "tree"])
def solver(request, solvers):
    return solvers[request.param]


def test_a_scan_and_a_tree_give_the_same_paths(solvers):
    scan, tree = (solver.sample(TIMES, paths=2000, seed=1) for solver in solvers.values())
    assert solvers["scan"].__file__ != solvers["tree"].__file__
    for name in "a", "b", "c", "score", "area":
        assert tree[name] == pytest.approx(scan[name], rel=1e-12)


def test_a_path_does_not_depend_on_its_neighbours(solver):
    many = solver.sample(2, paths=3000, threads=2, seed=1)
    few = solver.sample(2, paths=19, threads=1, seed=1)
    assert (few["area"] == many["area"][:19]).all()
    for path in 5, 2999:
        assert solver.trajectory(2, path=path, seed=1)["score"][-1] == many["score"][path, 0]


def test_a_whole_jump_starts_from_the_bound(solver, assert_mean):
    """So `c` is a chain on 0 to 3, which rises at the rate 3 - c and falls at the rate 4."""
    weights = np.cumprod([1, 3 / 4, 2 / 4, 1 / 4])
    drawn = solver.sample(8, paths=4000, seed=1)["c"]
    assert_mean(drawn == np.arange(4), weights / weights.sum())


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"leak": -1}, r"rate of the process 'leak'.* is -1 at c = 1"),
        ({"shift": 1}, r"the process 'pair'"),
        ({"rare": 1e306}, "rate"),
    ],
)
def test_a_failure_names_its_process(solver, params, message):
    with pytest.raises(solver.SolverError, match=message):
        solver.sample(TIMES, paths=100, params=params, seed=1)


def test_a_jump_by_a_function_of_the_state_meets_its_compensator(assert_mean):
    """The likelihood ratio's score has the mean 0, and gives the derivative of a mean."""
    born, died = poisson("born", 3 + birth * a), poisson("died", a)
    weight = score - time_integral(a)
    model = SDE(
        {a: born - died, score: a / (3 + birth * a) * born},
        initial=[0, 0],
        parameters={birth: 0.5},
        observables={"weight": weight, "slope": a * weight},
    )
    drawn = sdegen.build(model).sample(2, paths=50_000, seed=1)
    assert_mean(drawn["weight"], 0)
    mean = 3 * (sp.exp(2 * (birth - 1)) - 1) / (birth - 1)
    assert_mean(drawn["slope"], float(mean.diff(birth).subs(birth, 0.5)))


@pytest.mark.parametrize(("size", "hub", "tree"), [(20, 1, False), (60, 1, True), (60, a, False)])
def test_a_tree_serves_many_processes_that_each_touch_few(size, hub, tree):
    sites = sp.symbols(f"n:{size}")
    hops = [poisson(f"hop {k}", hub * site) for k, site in enumerate(sites)]
    changes = {site: hops[k - 1] - hops[k] for k, site in enumerate(sites)} | {a: sum(hops)}
    layout = jumps.jump_layout(derivation_of(SDE(changes, initial=[1] * (size + 1))))
    assert bool(layout.touched) == tree
