"""`estimate` summarises the very paths that `sample` returns."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy import stats


def assert_summarises(result, drawn):
    for name in result.mean:
        for k, paths in enumerate(result.paths):
            values = drawn[name][:paths, k]
            assert result.mean[name][k] == pytest.approx(values.mean(), rel=1e-12, abs=1e-14)
            assert result.stderr[name][k] == pytest.approx(stats.sem(values), rel=1e-10, abs=1e-15)


@pytest.mark.parametrize("paths", [2, 249, 250, 251, 1750, 100_003])
def test_fixed_paths(walk, paths):
    keywords = {"params": {"tilt": 1, "decay": 1}, "paths": paths, "step_atol": 0.01, "seed": 1}
    result = walk.estimate([1, 2], **keywords)
    assert result.paths.tolist() == [paths, paths]
    assert_summarises(result, walk.sample([1, 2], **keywords))


def test_paths_by_time_are_raised_to_those_of_later_times(walk):
    times, keywords = [3, 1, 2, 4], {"dt": 1, "seed": 1}
    result = walk.estimate(times, paths=[777, 5001, 30, 12], **keywords)
    assert result.paths.tolist() == [777, 5001, 777, 12]
    assert result.steps.tolist() == times
    assert_summarises(result, walk.sample(times, paths=5001, **keywords))


@pytest.mark.parametrize("seed", range(10))
def test_a_sample_grown_in_uneven_rounds(walk, seed):
    times, keywords = [0.05, 0.2, 0.5, 1], {"params": {"mu": 1, "tilt": 2}, "dt": 1, "seed": seed}
    result = walk.estimate(times, rtol=0.1, min_paths=37, path_growth=1.7, **keywords)
    assert result.steps.tolist() == [1, 2, 3, 4]
    assert_summarises(result, walk.sample(times, paths=result.paths[0], **keywords))


def test_so_many_times_that_blocks_shrink(walk):
    times, keywords = np.linspace(0, 1, 9001), {"paths": 273, "dt": 1, "seed": 1}
    expected = walk.sample(times, **keywords)["x"].mean(axis=0)
    assert walk.estimate(times, **keywords).mean["position"] == pytest.approx(expected, abs=1e-14)


def test_times_may_be_unsorted_repeated_or_the_start(walk):
    keywords = {"paths": 300, "initial": {"x": 0.1}, "t0": -1, "seed": 1}
    ordered, mixed = (walk.estimate(times, **keywords) for times in ([-1, 0, 2], [2, -1, 0, 2]))
    assert mixed.times.tolist() == [2, -1, 0, 2]
    for field in "mean", "stderr", "error":
        expected = getattr(ordered, field)["position"][[2, 0, 1, 2]]
        np.testing.assert_array_equal(getattr(mixed, field)["position"], expected)
    assert (mixed.mean["position"][1], mixed.error["position"][1], mixed.steps[1]) == (0.1, 0, 0)


@pytest.mark.parametrize("keywords", [{"paths": 300}, {"dt": 0.1}, {"step_atol": 0.1}], ids=str)
def test_the_start_alone_takes_no_step(walk, keywords):
    result = walk.estimate(5, t0=5, initial={"x": 3}, **keywords)
    assert (result.mean["position"][0], result.total_steps, result.converged) == (3, 0, True)


@pytest.mark.parametrize(
    "kind", [tuple, frozenset, iter, np.array, lambda times: dict.fromkeys(times).keys()]
)
def test_times_may_be_any_iterable(walk, kind):
    assert walk.estimate(kind([1, 2]), paths=2).times.tolist() == [1, 2]


def test_the_model_gives_the_defaults(example):
    solver = example("landau")
    assert (solver.STATES, solver.OBSERVABLES) == (("x",), ("energy",))
    assert solver.PARAMETERS == {"a": -0.1, "sigma": 2}
    spelt_out = {"params": {"a": -0.1}, "initial": [5], "step_atol": 1e-4, "max_step": 1}
    default = solver.estimate(paths=100, seed=1, dt=None)
    explicit = solver.estimate([0.5, 1, 20], paths=100, seed=1, **spelt_out)
    np.testing.assert_equal(default.mean, explicit.mean)


def test_one_path_has_a_mean_and_no_error(walk):
    result = walk.estimate(1, paths=1, seed=1)
    assert result.mean["position"][0] == walk.sample(1, paths=1, seed=1)["x"].item()
    assert math.isnan(result.error["position"][0])


def test_memory_does_not_grow_with_the_paths(walk):
    paths = 4_000_000
    tracemalloc.start()
    try:
        walk.estimate(1, paths=paths, dt=1, threads=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < paths / 2  # keeping the values would take 16 bytes a path


def test_an_interrupt_carries_the_result_so_far(walk):
    def interrupt(done, planned):
        if done >= 1000:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        walk.estimate(1, paths=1e6, dt=1, seed=1, progress=interrupt)
    partial = caught.value.partial
    assert not partial.converged
    assert_summarises(partial, walk.sample(1, paths=partial.paths[0], dt=1, seed=1))
