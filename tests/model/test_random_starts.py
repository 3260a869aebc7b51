"""Initial states drawn from `sympy.stats` variables, or given for each path."""

import math

import numpy as np
import pytest
from scipy import stats
from sympy import Piecewise, symbols
from sympy.stats import Exponential, LogNormal, Normal, Uniform

import sdegen
from sdegen import SDE, dt, wiener

PATHS = 50_000


@pytest.fixture(scope="module")
def solver():
    spread, x = symbols("spread x")
    z = Normal("Z", 1, spread)
    starts = {
        x: z,
        "twin": 3 - 2 * z,
        "other": Normal("Y", 1, spread),
        "lognormal": LogNormal("L", 0.2, 0.5),
        "uniform": Uniform("U", -1, spread),
        "exponential": Exponential("E", 4),
        "compound": Normal("C", Normal("M", 0, 3), 4),
        "coin": Piecewise((1, Uniform("V", 0, 1) < 0.3), (0, True)),
    }
    differentials = dict.fromkeys(starts, 0) | {x: -x * dt + wiener("W")}
    return sdegen.build(SDE(differentials, initial=starts, parameters={spread: 1}))


@pytest.fixture(scope="module")
def paths(solver):
    return solver.sample([0, 1], paths=PATHS, params={"spread": 2}, dt=0.05, seed=1)


@pytest.mark.parametrize(
    ("state", "law"),
    [
        ("x", stats.norm(1, 2)),
        ("lognormal", stats.lognorm(0.5, scale=math.exp(0.2))),
        ("uniform", stats.uniform(-1, 3)),
        ("exponential", stats.expon(scale=1 / 4)),
        ("compound", stats.norm(0, 5)),
    ],
)
def test_each_start_has_its_law(paths, state, law):
    assert stats.kstest(paths[state][:, 0], law.cdf).pvalue > 1e-4


def test_a_condition_on_a_variable_is_a_coin(paths, assert_mean):
    assert_mean(paths["coin"], 0.3)


def test_one_variable_in_two_states_is_one_draw(paths):
    np.testing.assert_allclose(paths["twin"][:, 0], 3 - 2 * paths["x"][:, 0], atol=1e-13)


def test_variables_are_independent_of_each_other_and_of_the_noise(paths):
    start, end = paths["x"].T
    names = ["x", "other", "lognormal", "uniform", "exponential", "compound", "coin"]
    columns = [paths[name][:, 0] for name in names] + [end - start / math.e]
    assert abs(np.corrcoef(columns) - np.eye(len(columns))).max() < 4 / math.sqrt(PATHS)


def test_a_start_belongs_to_its_path_whatever_the_run(solver, paths):
    few = solver.sample([0, 2], paths=37, params={"spread": 2}, dt=0.5, seed=1, threads=1)
    assert np.array_equal(few["x"][:, 0], paths["x"][:37, 0])


def test_sample_takes_one_start_for_each_path(solver, assert_mean):
    starts = np.linspace(-50, 50, PATHS)
    x = solver.sample([0, 1], paths=PATHS, initial={"x": starts}, dt=0.01, seed=2)["x"]
    assert np.array_equal(x[:, 0], starts)
    assert_mean((x[:, 1] - starts / math.e) ** 2, (1 - math.exp(-2)) / 2)


def test_a_negative_spread_is_refused(solver):
    with pytest.raises(ValueError, match="standard deviation of Z is -1"):
        solver.sample(1, paths=1, params={"spread": -1})
