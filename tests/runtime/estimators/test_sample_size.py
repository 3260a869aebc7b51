"""The number of paths is the root of the published inequality, and gives the stated confidence."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from sdegen.runtime.estimators.search.sample_size import sample_size
from sdegen.runtime.paths.student import critical_value

ONE_STEP = {"dt": 100}


def published_root(deviation, third_moment, tolerance, confidence):
    def excess(root):
        reach = tolerance * root
        normal = (
            math.sqrt(2 / math.pi) * deviation / (reach + math.hypot(reach, 2**0.5 * deviation))
        )
        normal *= math.exp(-((reach / deviation) ** 2) / 2)
        return normal + third_moment / (root * (deviation + reach) ** 3) - (1 - confidence) / 2

    return optimize.brentq(excess, 1e-3, 1e12) ** 2


def root_for_sample(values, tolerance, confidence=0.99):
    """With √(m₂ m₄) as the bound on the third absolute moment."""
    bound = math.sqrt(stats.moment(values, 2) * stats.moment(values, 4))
    return published_root(values.std(), bound, tolerance, confidence)


@pytest.mark.parametrize("confidence", [0.5, 0.99, 1 - 1e-6])
@pytest.mark.parametrize(
    ("deviation", "skew", "tolerance"),
    [(1, 1.6, 1e-2), (1e-9, 1, 1e-14), (3e8, 500, 1e7), (1, 3, 2)],
)
def test_sample_size_is_the_root(deviation, skew, tolerance, confidence):
    size = sample_size(*np.array([[deviation], [skew], [tolerance]]), confidence).item()
    root = published_root(deviation, skew * deviation**3, tolerance, confidence)
    assert size == pytest.approx(root, rel=1e-8)


@pytest.mark.parametrize("confidence", [0.5, 0.9, 0.99, 0.99999])
def test_quantiles(confidence):
    for paths in 2, 3, 4, 5, 30, 999:
        expected = stats.t.isf((1 - confidence) / 2, paths - 1)
        assert critical_value(confidence, paths) == pytest.approx(expected, rel=1e-8)
    assert critical_value(confidence, 10**6) == pytest.approx(stats.norm.isf((1 - confidence) / 2))


@pytest.mark.parametrize("goal", [{"atol": 0.01}, {"rtol": 0.002}, {"atol": 0.004, "rtol": 0.001}])
def test_a_run_grows_to_the_root_of_its_own_sample(walk, goal):
    keywords = {"initial": {"x": -5}, "seed": 1, **ONE_STEP}
    values = walk.sample(1, paths=200_000, **keywords)["x"][:, 0]
    size = 10_000
    while True:
        tolerance = goal.get("atol", 0) + goal.get("rtol", 0) * abs(values[:size].mean())
        root = root_for_sample(values[:size], tolerance)
        if root <= size:
            break
        size = 250 * math.ceil(root / 250)  # paths are summed in blocks
    assert walk.estimate(1, **goal, **keywords).paths.tolist() == [size]


def test_extra_paths_stop_at_the_last_time_that_needs_them(walk):
    result = walk.estimate([0.01, 1, 2], params={"mu": 1}, rtol=0.1, seed=1, **ONE_STEP)
    assert result.paths[0] > 50_000
    assert result.paths[1:].tolist() == [10_000, 10_000]
    assert result.total_steps == result.paths.sum()


def test_paths_for_a_late_time_serve_the_earlier_ones(walk):
    result = walk.estimate([0.01, 1], atol=0.01, seed=1, **ONE_STEP)
    assert result.paths[0] == result.paths[1] > 50_000


def test_the_sample_grows_by_at_most_path_growth(walk):
    reached = set()
    keywords = {"min_paths": 1000, "path_growth": 3, "threads": 1, **ONE_STEP}
    walk.estimate(1, atol=0.01, seed=1, progress=lambda done, _: reached.add(done), **keywords)
    assert {1000, 3000, 9000, 27_000} <= reached


def test_the_most_demanding_observable_decides(walk):
    keywords = {"params": {"tilt": 0.5}, "seed": 1, **ONE_STEP}
    result = walk.estimate(1, atol={"position": 1, "tilted": 0.005}, **keywords)
    assert 0.004 < result.error["tilted"][0] <= 0.005 < result.error["position"][0]


@pytest.mark.parametrize(("confidence", "atol"), [(0.8, 0.05), (0.99, 0.1)])
def test_the_stated_confidence_holds_over_many_seeds(walk, confidence, atol):
    """On a lognormal observable, whose skew is 6."""
    keywords = {"params": {"tilt": 1}, "min_paths": 1000, "threads": 1, **ONE_STEP}
    seeds, misses = 1000, 0
    for seed in range(seeds):
        result = walk.estimate(1, atol=atol, confidence=confidence, seed=seed, **keywords)
        misses += abs(result.mean["tilted"][0] - math.exp(0.5)) > atol
    assert misses <= stats.binom.isf(1e-4, seeds, 1 - confidence)


@pytest.mark.parametrize("paths", [3, 1001])
def test_error_bars_cover_as_often_as_stated(walk, paths):
    seeds, covered = 2000, 0
    for seed in range(seeds):
        result = walk.estimate(1, paths=paths, confidence=0.9, seed=seed, threads=1, **ONE_STEP)
        covered += abs(result.mean["position"][0]) <= result.error["position"][0]
    assert abs(covered - 0.9 * seeds) < 4 * math.sqrt(seeds * 0.9 * 0.1)


def test_a_converged_error_is_within_the_tolerance_however_few_the_paths(walk):
    for seed in range(50):
        result = walk.estimate(1, atol=1, min_paths=2, seed=seed, **ONE_STEP)
        assert result.converged
        assert result.error["position"][0] <= 1


def test_max_paths_ends_the_run_with_a_warning(walk):
    with pytest.warns(RuntimeWarning, match="Raise max_paths from 12,345"):
        result = walk.estimate(1, atol=1e-4, max_paths=12_345, seed=1, **ONE_STEP)
    assert not result.converged
    assert result.paths.tolist() == [12_345]


def test_fixed_paths_are_judged_only_against_a_given_tolerance(walk):
    assert walk.estimate(1, paths=100, seed=1, **ONE_STEP).converged
    assert walk.estimate(1, paths=100, atol=1, seed=1, **ONE_STEP).converged
    with pytest.warns(RuntimeWarning, match="Raise paths"):
        assert not walk.estimate(1, paths=100, atol=0.01, seed=1, **ONE_STEP).converged
