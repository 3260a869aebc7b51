"""What the tests of executors share."""

import numpy as np

# Enough paths for many tasks, and a number that leaves an incomplete block.
JOB = {"times": [0.5, 1], "paths": 30_123, "step_rtol": 1e-2, "seed": 7}


def assert_same_bits(result, expected):
    assert result.to_dict() == expected.to_dict()


def assert_same_sample(sample, expected):
    assert sample.keys() == expected.keys()
    for name in expected:
        np.testing.assert_array_equal(sample[name], expected[name])
