"""The search on samples whose mean, bias and rare events are known, with no build."""

import numpy as np
import pytest
from scipy.stats import norm

from sdegen.runtime.results.failure import SolverError
from tests.runtime.estimators.search.made_up import estimate

TRUTH = 3.0


def converging(order, size=2.0):
    """Its bias is size * h**order, and its paths converge as √h."""
    return lambda h, z, path: TRUTH + size * h**order + z + 0.2 * np.sqrt(h) * (z * z - 1)


def miss(result, truth=TRUTH):
    return abs(result.mean["y"][0] - truth)


def finest_step(result):
    return 1 / result.steps[0]


@pytest.mark.parametrize("order", [0.75, 1, 2])
def test_the_error_covers_the_truth_at_any_order(order):
    results = [estimate(converging(order), atol=0.04, seed=seed) for seed in range(20)]
    assert all(result.converged and result.error["y"][0] <= 0.04 for result in results)
    # At 99%, two misses in twenty have a chance of 2%, and three of 0.1%.
    assert sum(miss(result) > result.error["y"][0] for result in results) <= 2


def test_the_steps_are_fine_enough_and_not_much_finer():
    result = estimate(converging(1), atol=0.02, seed=1)
    bias = 2 * finest_step(result)
    assert 0.02 / 10 < bias <= result.bias["y"][0] < 0.02


def test_fine_levels_get_few_paths_and_the_means_add_up():
    result = estimate(converging(1), atol=0.02, seed=1)
    base, *links = [sample for sample in result.levels if sample["in_answer"]]
    assert base["paths"][0] > 10 * links[-1]["paths"][0]
    assert sum(part["mean"]["y"][0] for part in [base, *links]) == pytest.approx(
        result.mean["y"][0]
    )
    # Plain sampling on the finest level would need (2.58 / 0.02)² paths even with no bias.
    assert result.total_steps < (2.58 / 0.02) ** 2 * result.steps[0] / 2


def test_a_fixed_design_repeats_the_bits_on_any_threads():
    found = estimate(converging(1), atol=0.03, seed=1)
    options = {name: value for name, value in found.options.items() if name != "times"}
    repeat = estimate(converging(1), **options, threads=3)
    assert repeat.mean["y"] == found.mean["y"] and repeat.paths == found.paths
    assert repeat.total_steps < found.total_steps and np.isnan(repeat.bias["y"][0])


def test_given_steps_keep_their_bias_and_get_the_paths_of_a_normal_mean():
    result = estimate(lambda h, z, path: TRUTH + h + z, dt=0.5, atol=0.01, seed=1)
    assert miss(result, TRUTH + 0.5) < 0.01
    assert 1 <= result.paths[0] / (norm.isf(0.005) / 0.01) ** 2 < 1.2


def test_a_bias_that_does_not_fall_ends_the_search():
    with pytest.warns(RuntimeWarning, match="The bias does not fall"):
        result = estimate(lambda h, z, path: np.log(h) + z, atol=0.1, seed=1)
    assert not result.converged


def test_levels_that_diverge_are_left_behind():
    def law(h, z, path):
        return np.where((h > 0.1) & (z > 1.5), np.nan, TRUTH + h + z)

    result = estimate(law, atol=0.05, seed=1)
    assert result.converged and miss(result) < 0.05
    assert min(sample["steps"][0] for sample in result.levels) >= 10


def test_a_divergence_on_every_level_is_an_error():
    with pytest.raises(SolverError, match="Refining the steps did not cure it"):
        estimate(lambda h, z, path: np.where(z > 1, np.nan, z), atol=0.05, seed=1)


@pytest.mark.parametrize("steps", [{}, {"dt": 0.25}], ids=["searched", "given"])
def test_an_event_that_the_first_sample_lacks_is_looked_for(steps):
    result = estimate(lambda h, z, path: 1.0 * (path % 50_000 == 40_000), rtol=0.6, seed=1, **steps)
    assert result.converged and miss(result, 1 / 50_000) < 0.6 / 50_000


@pytest.mark.parametrize("steps", [{}, {"dt": 0.25}], ids=["searched", "given"])
def test_a_mean_that_a_handful_of_paths_make_up_gets_more(steps):
    """One path in 2,500 gives 1,000, so 10,000 paths meet four."""

    def law(h, z, path):
        return z + 1000.0 * (path % 2500 == 7)

    result = estimate(law, atol=2, seed=1, **steps)
    assert result.paths[0] >= 30_000 and miss(result, 0.4) < result.error["y"][0]
