"""The seed and the arguments fix every bit of a result."""

import json
import pickle

import numpy as np
import pytest

RUNS = {
    "fixed paths": {"paths": 20_123, "step_atol": 1e-2},
    "paths by time": {"paths": [9001, 4100, 777], "dt": 0.01, "noise": "three-point"},
    "adaptive sample size": {"atol": 0.01, "min_paths": 333, "path_growth": 2.5, "step_atol": 1e-2},
}
TIMES = [0.5, 1, 2]


@pytest.mark.parametrize("run", RUNS)
def test_estimate_gives_the_same_bits_on_any_number_of_threads(example, run):
    one, *others = (
        example("duffing").estimate(TIMES, seed=1, threads=threads, **RUNS[run]).to_dict()
        for threads in (1, 2, 7)
    )
    assert others == [one, one]


def test_sample_gives_the_same_bits_on_any_number_of_threads(example):
    starts = {"q": np.linspace(-1, 1, 5003)}
    one, *others = (
        example("duffing").sample(TIMES, paths=5003, initial=starts, seed=1, threads=threads)
        for threads in (1, 2, 7)
    )
    np.testing.assert_equal(others, [one, one])


def test_a_path_does_not_depend_on_how_many_others_run(example):
    few, many = (example("duffing").sample(TIMES, paths=n, seed=1)["p"] for n in (13, 1000))
    np.testing.assert_array_equal(few, many[:13])


def test_different_seeds_share_no_paths(walk):
    seeds = [0, 1, 2, 16, 2**64, 2**64 + 1, 10**100]
    values = np.array([walk.sample(1, paths=10_000, dt=1, seed=seed)["x"] for seed in seeds])
    assert len(np.unique(values)) == values.size


def test_without_a_seed_each_run_draws_and_keeps_its_own(walk):
    first, second = (walk.estimate(1, paths=10, dt=1) for _ in range(2))
    assert first.seed != second.seed
    assert walk.estimate(1, paths=10, dt=1, seed=first.seed).to_dict() == first.to_dict()


@pytest.mark.parametrize(
    "keywords",
    [
        *RUNS.values(),
        {"paths": np.int64(500), "params": {"sigma": np.float32(0.3)}, "initial": np.array([2, 0])},
        {"paths": 500, "t0": -1, "max_step": np.inf, "step_rtol": {"p": 0.01}, "substeps": 3},
        {"rtol": {"q": 0.1}, "step_atol": 0.01, "confidence": 0.9, "weighted": np.True_},
    ],
)
def test_options_repeat_the_run_even_through_json(example, keywords):
    result = example("duffing").estimate(np.array([1, 0.5, 2]), threads=2, **keywords)
    options = json.loads(json.dumps(result.options, allow_nan=False))
    assert example("duffing").estimate(**options).to_dict() == result.to_dict()


def test_a_result_survives_pickling_and_strict_json(walk):
    result = walk.estimate([0, 1], paths=10, seed=1)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data["mean"]["position"] == result.mean["position"].tolist()
    assert data["bias"]["position"] == [None, None]


def test_the_callers_arguments_are_not_changed(walk):
    keywords = {"params": {"mu": 1}, "initial": {"x": 2}, "step_atol": {"x": 1}, "paths": [5, 9]}
    before = pickle.dumps(keywords)
    walk.estimate([2, 1], **keywords)
    assert pickle.dumps(keywords) == before
