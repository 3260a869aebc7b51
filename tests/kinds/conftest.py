"""Comparison of a sample with a true mean."""

import numpy as np
import pytest


@pytest.fixture(scope="session")
def assert_mean():
    """Checks the mean over paths to four standard errors, at each time."""

    def check(values, truth):
        stderr = values.std(axis=0, ddof=1) / np.sqrt(len(values))
        deviations = (values.mean(axis=0) - truth) / stderr
        assert np.all(abs(deviations) < 4), f"{values.mean(axis=0)} ± {stderr}, not {truth}"

    return check
