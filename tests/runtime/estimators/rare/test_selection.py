"""Resampling must leave each path its expected weight, however light it is."""

import numpy as np
import pytest

from sdegen.runtime.estimators.rare.selection import ranked, resampled, thinned

POINTS = (np.arange(2000) + 0.5) / 2000


@pytest.fixture(params=range(3))
def weights(request):
    return np.sort(10.0 ** np.random.default_rng(request.param).uniform(-60, 0, 40))


def test_each_path_keeps_its_expected_weight(weights):
    importance = np.random.default_rng(1).uniform(0.2, 5, len(weights)) / weights.cumsum()
    kept = np.zeros(len(weights))
    for uniform in POINTS:
        parents, new = resampled(weights, importance, 256, uniform)
        assert new.sum() == pytest.approx(weights.sum(), rel=1e-12)
        kept += np.bincount(parents, new, len(weights)) / len(POINTS)
    # A path's first and last strata are each decided to within one of the points.
    _, new = resampled(weights, importance, 256, 0.5)
    widest = new[new.cumsum().searchsorted(weights.cumsum() * (1 - 1e-12))]
    assert (abs(kept - weights) <= 2 * widest / len(POINTS) + 1e-9 * weights).all()


def test_thinning_does_too(weights):
    kept = np.zeros(len(weights))
    for uniform in POINTS:
        places, factors = thinned(weights, np.ones(len(weights)), 10, uniform)
        kept += np.bincount(places, factors, len(weights)) / len(POINTS)
    assert kept == pytest.approx(1, abs=0.01)


def test_tied_paths_have_one_rank():
    ranking = ranked(np.array([1.0, 3, 1, 2, 3]), np.array([0.4, 0.01, 0.3, 0.27, 0.02]))
    assert ranking.by_path(ranking.beyond) == pytest.approx([1, 0.03, 1, 0.3, 0.03])
