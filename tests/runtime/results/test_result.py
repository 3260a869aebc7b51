"""What a search reports, and how it is repeated."""

import numpy as np
import pytest

KEYWORDS = {"times": [1, 0, 0.5], "atol": 0.01, "seed": 3}


@pytest.fixture(scope="module")
def searched(example):
    return example("landau").estimate(**KEYWORDS)


def test_the_error_is_the_half_width_plus_the_bias(searched):
    stderr, bias, error = (
        part["energy"] for part in (searched.stderr, searched.bias, searched.error)
    )
    half_width = 2.7440 * stderr  # Student's, for 32 scramblings
    assert np.all(half_width + bias <= error) and np.all(error <= 1.2 * half_width + bias)
    assert bias[0] > 0
    assert error[1] == 0  # at the start


@pytest.mark.parametrize("threads", [1, 7])
def test_any_number_of_threads_gives_the_same_bits(example, searched, threads):
    assert example("landau").estimate(**KEYWORDS, threads=threads).to_dict() == searched.to_dict()


def test_options_repeat_the_answer_without_the_search(example, searched):
    solver = example("landau")
    for repeated in (
        solver.estimate(**searched.options),
        solver.estimate([1, 0, 0.5], **searched.options),
    ):
        assert np.array_equal(repeated.mean["energy"], searched.mean["energy"])
        assert np.isnan(repeated.bias["energy"]).all()
        assert repeated.total_steps < searched.total_steps


def test_a_given_max_step_is_never_exceeded(example):
    result = example("landau").estimate(1, atol=0.05, max_step=0.004, seed=1)
    assert result.options["max_step"] <= 0.004
    assert result.steps[0] >= 250


def test_progress_ends_on_its_plan(example):
    calls = []
    example("landau").estimate(**KEYWORDS, progress=lambda *counts: calls.append(counts))
    done = [call[0] for call in calls]
    assert done == sorted(done)
    assert calls[-1][0] == calls[-1][1]
