"""Statistics under each way to step, to sample and to run."""

import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy.stats import norm

from tests.runtime.estimators.statistics.models import assert_within_error, moments, truth
from tests.runtime.support import assert_same_bits

TIMES = [0.5, 1]
NAMES = list(truth(TIMES))
SURE = {"observables": NAMES, "confidence": 0.9999, "seed": 1}
ATOL = dict.fromkeys(NAMES, 0.02) | {"ratio": 0.1, "above by sigma": 0.08}


@pytest.mark.parametrize(
    "keywords",
    [{}, {"sampling": "random"}, {"scheme": "euler"}, {"weighted": True}],
    ids=str,
)
def test_each_statistic_meets_its_own_tolerance(market, keywords):
    result = market.estimate(atol=ATOL, **SURE, **keywords)
    assert result.converged and not result.notes, result
    assert all((result.error[name] <= ATOL[name]).all() for name in NAMES)
    assert_within_error(result, truth(TIMES))


@pytest.mark.parametrize("steps", [{"dt": 1 / 64}, {"step_atol": 1e-4}], ids=str)
@pytest.mark.parametrize("sampling", ["sobol", "random"])
def test_with_given_steps(market, steps, sampling):
    result = market.estimate(paths=20_000, sampling=sampling, **steps, **SURE)
    assert result.paths.tolist() == [20_000, 20_000]
    # The steps' bias is not in the error bars. At order 2 it is below the square of the step.
    for name, values in truth(TIMES).items():
        assert np.all(abs(result.mean[name] - values) <= result.error[name] + 0.05**2), name


def test_at_times_that_side_steps_reach(market):
    times = np.linspace(0.5, 1, 21)
    assert_within_error(market.estimate(times, atol=ATOL, **SURE), truth(times))


def test_they_are_those_of_the_sample(market):
    job = {"paths": 5000, "dt": 0.05, "seed": 2}
    result, x = market.estimate(**job), market.sample(**job)["x"]
    assert result.mean["variance"] == pytest.approx(x.var(axis=0), rel=1e-12)
    assert result.mean["below"] == pytest.approx(x.mean(axis=0, where=x < 1.5), rel=1e-12)
    gap = result.mean["quantile"] - np.quantile(x, 0.9, axis=0, method="inverted_cdf")
    assert np.all(abs(gap) < result.stderr["quantile"] / 2)


def test_a_sample_leaves_them_out(market):
    assert list(market.sample(paths=2, seed=1)) == ["x", "1", "1.5", "2.25"]


def test_threads_and_processes_give_the_same_bits(market):
    job = SURE | {"atol": ATOL}
    alone = market.estimate(threads=1, **job)
    assert_same_bits(market.estimate(threads=3, **job), alone)
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        assert_same_bits(market.estimate(executor=pool, **job), alone)


def test_options_repeat_them(market):
    searched = market.estimate(atol=ATOL, **SURE)
    repeated = market.estimate(**searched.to_dict()["options"])
    assert repeated.to_dict()["mean"] == searched.to_dict()["mean"]


def test_memory_does_not_grow_with_the_paths(market):
    def peak(paths):
        tracemalloc.start()
        market.estimate(1, observables=["tail", "variance"], paths=paths, dt=1, threads=1, seed=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(100)
    assert peak(4e6) < 1.5 * peak(4e5)


def test_a_variance_at_the_start_is_exactly_0(market):
    names = ["variance", "quantile", "by speed"]
    result = market.estimate([0, 1], observables=names, atol=0.02, seed=1)
    assert [result.mean[name][0] for name in names] == [0, 2, 0] and not result.notes


def test_a_quantile_beyond_the_sample_has_a_wide_error_and_few_reruns(market):
    job = {"observables": "quantile", "params": {"share": 0.9999}, "paths": 4000, "dt": 0.125}
    result, (centre, spread) = market.estimate(1, seed=1, **job), moments(1)
    assert_within_error(result, {"quantile": centre + spread * norm.ppf(0.9999)})
    assert result.error["quantile"] > spread and result.total_steps <= 3 * 4000 * 8
