"""What is refused, and what has no value."""

import numpy as np
import pytest
import sympy as sp

import sdegen
from sdegen import SDE, ModelError, dt, poisson, wiener
from sdegen.stats import mean, quantile, sensitivity, variance

x, n, sigma, rate = sp.symbols("x n sigma rate")


@pytest.mark.parametrize(
    ("observable", "message"),
    [
        (lambda: quantile(x, 95), "strictly between 0 and 1, not 95"),
        (lambda: quantile(x, 0), "strictly between 0 and 1"),
        (lambda: quantile(x, x), "level of quantile"),
        (lambda: sensitivity(x, "sigm"), "'sigm', which is neither.*sigma"),
        (lambda: sensitivity(x, x + 1), "neither a parameter nor a state"),
        (lambda: variance(x - mean(x)), r"mean\(x\) inside variance"),
        (lambda: sensitivity(variance(x), sigma), r"variance\(x\) inside sensitivity"),
        (lambda: mean(x, given=x > mean(x)), "Only a quantile may stand inside"),
        (lambda: x - mean(x), "differs from path to path"),
        (lambda: mean(x, given=x), "`given` of mean"),
    ],
)
def test_a_bad_statistic_names_its_cause(observable, message):
    with pytest.raises(ModelError, match=message):
        SDE(
            {x: sigma * wiener("W")},
            initial={x: 0},
            parameters={sigma: 1},
            observables={"y": observable()},
        )


def test_a_statistic_in_an_equation_is_refused():
    with pytest.raises(ModelError, match=r"mean\(x\)"):
        SDE({x: (mean(x) - x) * dt}, initial={x: 0})


def test_a_sensitivity_to_the_start_of_a_count_is_refused_at_the_build():
    model = SDE({n: -poisson("N", n)}, initial={n: 5}, observables={"y": sensitivity(n, n)})
    with pytest.raises(ModelError, match="'n', which is a count"):
        sdegen.build(model)


def test_a_level_that_a_parameter_puts_outside_is_refused(market):
    with pytest.raises(ValueError, match="between 0 and 1"):
        market.estimate(params={"share": 1.5})


def test_a_condition_that_no_path_ever_meets_is_an_error(market):
    with pytest.raises(market.SolverError, match=r"no path of .* meets the condition"):
        market.estimate(observables="below", params={"cut": -50}, max_paths=50_000, seed=1)


def test_where_it_is_not_met_at_some_times_those_are_nan(market):
    result = market.estimate([0, 1], observables=["below", "ratio"], atol=0.1, seed=1)
    assert np.isnan([result.mean["below"][0], result.mean["ratio"][0]]).all()
    assert np.isfinite([result.mean["below"][1], result.mean["ratio"][1]]).all()
    assert ["condition in `given`" in note for note in result.notes] == [True, False]
    assert result.to_dict()["mean"]["below"][0] is None


@pytest.fixture(scope="module")
def decay():
    observables = {"median": quantile(n, 0.5), "by rate": sensitivity(n, rate)}
    equations = {n: -poisson("N", rate * n)}
    model = SDE(equations, initial={n: 1}, parameters={rate: 1}, observables=observables)
    return sdegen.build(model)


def test_the_error_of_a_quantile_spans_two_atoms_that_tie(decay):
    with pytest.warns(RuntimeWarning):
        result = decay.estimate(np.log(2), observables="median", atol=0.1, max_paths=1e5, seed=1)
    assert result.mean["median"][0] in (0, 1) and result.error["median"][0] >= 1


def test_a_rate_of_0_has_no_likelihood_ratio(decay):
    with pytest.raises(decay.SolverError, match="rate of 0"):
        decay.estimate(1, observables="by rate", params={"rate": 0}, atol=0.1, seed=1)
