"""Random expression trees, compiled into one module, equal SymPy's own evaluation."""

import random

import numpy as np
import pytest
import sympy as sp

import sdegen
from sdegen import SDE, dt, t
from tests.toolchain.support import model_of

x, y, a = sp.symbols("x y a", real=True)
LEAVES = [x, y, x, y, a, t, sp.Rational(-2, 3), sp.Integer(3), sp.Float(0.37), sp.pi]
SMOOTH = [
    *(sp.sin, sp.cos, sp.tanh, sp.atan, sp.erf, sp.erfc, sp.asinh),
    lambda u: -u,
    lambda u: u**2,
    lambda u: u**3,
    lambda u: sp.exp(-(u**2)),
    lambda u: sp.log(1 + u**2),
    lambda u: 1 / (1 + 2 * sp.exp(sp.atan(u))),
    lambda u: sp.sech(sp.sin(u)),
    lambda u: sp.tan(sp.cos(u)),
    lambda u: sp.asin(sp.sin(u) / 2),
    lambda u: (2 + sp.cos(u)) ** sp.Rational(-3, 2),
    lambda u: (2 + sp.sin(u)) ** -6,
    lambda u: (1 + u**2) ** 0.7,
]
UNARY = [*SMOOTH, sp.Abs, sp.sign, sp.Heaviside, sp.floor, sp.ceiling, lambda u: sp.Mod(u, 0.83)]
ARITHMETIC = [
    lambda u, v: u + v,
    lambda u, v: u - v,
    lambda u, v: u * v,
    lambda u, v: u / (2 + sp.sin(v)),
    lambda u, v: (2 + sp.cos(u)) ** sp.tanh(v),
]
BINARY = [
    *ARITHMETIC,
    *ARITHMETIC,
    sp.Max,
    sp.Min,
    lambda u, v: sp.atan2(u, 1 + v**2),
    lambda u, v: sp.Piecewise((u, x > y), (v, (x < a) & (y >= 0)), (u * v, True)),
    lambda u, v: sp.Piecewise((sp.sqrt(x) * u, x > 0), (v, True)),
]
A, TIME, STEP = 0.6180339, 0.7071, 0.25
POINTS = np.random.default_rng(1).uniform(-2, 2, (11, 2))


def tree(rng, depth, unary, binary):
    if depth == 0:
        return rng.choice(LEAVES)
    if rng.random() < 0.4:
        return rng.choice(unary)(tree(rng, depth - 1, unary, binary))
    branches = (tree(rng, rng.randrange(depth // 2, depth), unary, binary) for _ in range(2))
    return rng.choice(binary)(*branches)


@pytest.fixture(scope="module")
def trees():
    rng = random.Random(1)
    values = {f"value {j}": tree(rng, 3, UNARY, BINARY) for j in range(100)}
    return values, {f"rate {j}": tree(rng, 3, SMOOTH, ARITHMETIC) for j in range(25)}


@pytest.fixture(scope="module")
def solver(trees):
    values, rates = trees
    model = SDE(
        {x: dt, y: -2 * dt} | {name: rate * dt for name, rate in rates.items()},
        initial=[0] * (2 + len(rates)),
        parameters={a: A},
        observables=values,
        bounds={x: (None, None), y: (None, None)},
    )
    return sdegen.build(model)


@pytest.fixture(scope="module")
def compiled(solver):
    starts = {"x": POINTS[:, 0], "y": POINTS[:, 1]}
    return solver.sample(
        [TIME, TIME + STEP], t0=TIME, paths=len(POINTS), initial=starts, dt=STEP, seed=1
    )


def evaluated(expression):
    points = ({x: p, y: q, a: A, t: TIME} for p, q in POINTS)
    exact = ({name: sp.Float(value, 30) for name, value in point.items()} for point in points)
    return [float(expression.subs(point)) for point in exact]


def test_values(trees, compiled):
    for name, value in trees[0].items():
        np.testing.assert_allclose(
            compiled[name][:, 0], evaluated(value), rtol=1e-11, atol=1e-13, err_msg=str(value)
        )


def test_the_python_side_evaluates_them_too(trees, solver):
    roots = model_of(solver).graph.columns
    with np.errstate(all="ignore"):
        found = model_of(solver).graph.evaluate(roots, [A], TIME, POINTS.T)
    for root, value in zip(roots, trees[0].values(), strict=True):
        np.testing.assert_allclose(
            found[root], evaluated(value), rtol=1e-11, atol=1e-13, err_msg=str(value)
        )


def test_one_taylor_step_holds_the_derivatives(trees, compiled):
    for name, rate in trees[1].items():
        step = STEP * rate + STEP**2 / 2 * (rate.diff(t) + rate.diff(x) - 2 * rate.diff(y))
        np.testing.assert_allclose(
            compiled[name][:, 1], evaluated(step), rtol=1e-11, atol=1e-13, err_msg=str(rate)
        )
