"""The generator gives its known answers, and the noises have their laws."""

import math

import numpy as np
import pytest
from scipy import stats

WORD = 2**64
KEYS = np.array([1234567, 0, WORD - 1, 0x0123456789ABCDEF], dtype=np.uint64)
KINDS = ["normal", "three-point", "digits"]
SIGMAS = 4.5  # about 100 distinct comparisons, so a false alarm has a chance below 1e-3


def splitmix64(state, skipped):
    z = (state + (skipped + 1) * 0x9E3779B97F4A7C15) % WORD
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % WORD
    z = (z ^ z >> 27) * 0x94D049BB133111EB % WORD
    return z ^ z >> 31


def xoshiro256_plus_plus(s, count):
    def rotated(x, by):
        return (x << by | x >> 64 - by) % WORD

    for _ in range(count):
        yield (rotated((s[0] + s[3]) % WORD, 23) + s[0]) % WORD
        shifted = (s[1] << 17) % WORD
        for target, source in (2, 0), (3, 1), (1, 2), (0, 3):
            s[target] ^= s[source]
        s[2] ^= shifted
        s[3] = rotated(s[3], 45)


@pytest.mark.parametrize("first_path", [0, 5, 2**40 + 3])
def test_known_answers(harness, first_path):
    # The published vectors vouch for the Python versions, and those for the lanes.
    assert [splitmix64(1234567, n) for n in range(2)] == [6457827717110365317, 3203168211198807973]
    assert list(xoshiro256_plus_plus([1, 2, 3, 4], 5)) == [
        *(41943041, 58720359, 3588806011781223, 3591011842654386, 9228616714210784205)
    ]
    words = np.empty((20, 16), dtype=np.uint64)
    harness("draw_words", 16, 20, first_path, KEYS, words)
    for path, drawn in enumerate(words.T.tolist(), first_path):
        state = [splitmix64(key, path) for key in KEYS.tolist()]
        assert drawn == list(xoshiro256_plus_plus(state, 20))


def noise(harness, kind, draws=8, paths=2**20):
    values = np.empty((draws, paths))
    harness("draw_noise", paths, draws, KINDS.index(kind), KEYS, values)
    return values


@pytest.fixture(scope="module")
def normals(harness):
    return noise(harness, "normal")


def assert_mean(values, mean, variance):
    assert abs(values.mean() - mean) < SIGMAS * math.sqrt(variance / values.size)


def assert_share(events, chance):
    assert_mean(events, chance, chance * (1 - chance))


def normals_of(harness, halves):
    """Each half in both places of a word, beside a random other half."""
    others = np.random.default_rng(1).integers(2**32, size=len(halves), dtype=np.uint64)
    values = np.empty((2, 2, len(halves)))
    harness("normals_of", len(halves), halves | others << np.uint64(32), values[0])
    harness("normals_of", len(halves), others | halves << np.uint64(32), values[1])
    return values[0, 0], values[1, 1]


def test_a_normal_variate_is_the_quantile_of_its_half(harness):
    tail = np.geomspace(1, 2**31, 40_000).astype(np.uint64) - np.uint64(1)
    halves = np.concatenate([tail, np.uint64(2**32 - 1) - tail])
    expected = stats.norm.ppf((halves + 0.5) / 2**32)
    for values in normals_of(harness, halves):
        np.testing.assert_allclose(values, expected, rtol=5e-7)


def test_the_rounding_of_normal_variates_leaves_their_variance(harness):
    halves = np.random.default_rng(2).integers(2**32, size=2**20, dtype=np.uint64)
    expected = stats.norm.ppf((halves + 0.5) / 2**32)
    for values in normals_of(harness, halves):
        assert abs(np.mean(values**2 - expected**2)) < 2e-8
        assert len(np.unique(values)) == len(values)


def test_normal_moments(normals):
    powers = np.ones_like(normals)
    for order in range(1, 7):
        powers *= normals
        mean = stats.norm.moment(order)
        assert_mean(powers, mean, stats.norm.moment(2 * order) - mean**2)


def test_normal_tails(normals):
    for level in 1, 2, 3, 4, 4.5:
        assert_share(normals > level, stats.norm.sf(level))
        assert_share(normals < -level, stats.norm.sf(level))


def test_normal_density(normals):
    edges = np.linspace(-4, 4, 801)
    counts = np.histogram(normals, 800, (-4, 4))[0]
    chances = np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(counts, counts.sum() * chances / chances.sum()).pvalue > 1e-4


@pytest.mark.parametrize("kind", KINDS[1:])
def test_three_point_law(harness, kind):
    values = noise(harness, kind)
    assert np.isin(values, [-math.sqrt(3), 0, math.sqrt(3)]).all()
    for half in values[0::2], values[1::2], values[-1]:
        assert_share(half > 0, 1 / 6)
        assert_share(half < 0, 1 / 6)


@pytest.mark.parametrize("kind", KINDS)
def test_neighbouring_draws_and_paths_are_independent(harness, kind):
    values = noise(harness, kind, draws=4)
    for one, other in (values[:2]), (values[1:3]), (values[::2]), (values[0, ::2], values[0, 1::2]):
        assert_mean(one * other, 0, 1)
        assert_mean((one**2 - 1) * (other**2 - 1), 0, 4)
        assert_mean((one**2 - 1) * other, 0, 2)
