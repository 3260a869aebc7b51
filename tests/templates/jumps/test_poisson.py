"""The Poisson counts of leaps are the exact quantiles, at every lane width."""

import numpy as np
from scipy import special, stats


def counts_of(harness, means, scores):
    out = np.empty_like(means)
    harness("apply_poisson", len(means), out, means, scores)
    return out


def test_a_count_is_the_quantile_of_its_normal_variate(harness):
    """Small and large means share their vectors."""
    rng = np.random.default_rng(1)
    means, scores = 10 ** rng.uniform(-3, 5.9, 40_000), rng.uniform(-6, 6, 40_000)
    means[::7] = 0
    counts = counts_of(harness, means, scores)
    # The normal tail is good to 1.2e-7, so a variate so near an edge may fall on either side.
    tails, slack = special.ndtr(-scores), 2e-7 * special.ndtr(-abs(scores)) + 1e-14
    assert (stats.poisson.sf(counts, means) <= tails + slack).all()
    assert (stats.poisson.sf(counts - 1, means) >= tails - slack).all()


def test_a_count_changes_where_it_should(harness):
    """Just beside each edge, where the expansion alone would often be wrong."""
    means = np.repeat([10.0, 11.3, 25, 140], 32)
    counts = np.floor(means + np.sqrt(means) * np.tile(np.linspace(-3, 5, 32), 4))
    edges = -special.ndtri(stats.poisson.sf(counts, means))
    assert (counts_of(harness, means, edges - 1e-6) == counts).all()
    assert (counts_of(harness, means, edges + 1e-6) == counts + 1).all()


def test_a_vast_mean_has_its_first_three_moments(harness):
    scores, weights = np.polynomial.hermite_e.hermegauss(16)
    shares = (counts_of(harness, np.full(16, 1e14), scores) - 1e14) / 1e7
    moments = [weights @ shares**k / weights.sum() for k in (1, 2, 3)]
    assert np.allclose(moments, [0, 1, 1e-7], atol=1e-6)
