"""Merged central moments equal those computed exactly from the whole sample."""

from fractions import Fraction

import numpy as np
import pytest

SKEWED = np.random.default_rng(1).exponential(size=400)
SAMPLES = {
    "skewed": SKEWED,
    "sorted": np.sort(SKEWED),
    "huge": 1e200 * SKEWED,
    "tiny": 1e-200 * SKEWED,
    "one outlier": np.append(SKEWED[1:], 1e100),
    "constant at first": np.where(np.arange(400) < 300, 2.0, SKEWED),
    "far from zero": 1e6 + SKEWED,
}


def merged(harness, values, split, block):
    out = np.empty(6)
    harness("split_moments", len(values), split, block, values, out)
    return out.tolist()


@pytest.mark.parametrize("name", SAMPLES)
def test_merged_moments(harness, name):
    values = SAMPLES[name]
    exact_mean = sum(map(Fraction, values)) / len(values)
    deviations = [Fraction(value) - exact_mean for value in values]
    exact_sums = [sum(deviation**power for deviation in deviations) for power in (2, 3, 4)]
    # Each mean is rounded, and that error counts relative to the spread.
    rounding = 1e-14 * max(1, abs(exact_mean) / max(map(abs, deviations)))
    for split, block in (0, 400), (0, 25), (1, 400), (399, 400), (80, 10):
        count, mean, scale, *sums = merged(harness, values, split, block)
        assert count == len(values)
        assert mean == pytest.approx(float(exact_mean), rel=1e-14, abs=0)
        expected = [float(total / Fraction(scale) ** n) for n, total in enumerate(exact_sums, 2)]
        assert sums == pytest.approx(expected, rel=rounding, abs=0)


def test_a_constant_has_its_own_mean_and_no_spread(harness):
    _, mean, _, *sums = merged(harness, np.full(400, 0.1), 80, 10)
    assert (mean, sums) == (0.1, [0, 0, 0])
