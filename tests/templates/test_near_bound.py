"""The normal quantile, and the map that keeps a step's noise within a bound."""

import numpy as np
import pytest
from scipy import stats

from tests.templates.test_functions import apply

ROOMS = [1e-3, 0.02, 0.3, 0.707, 1, 1.9, 2.99, 3.5, 4.01, 30]


def test_the_normal_quantile(harness):
    tail = np.geomspace(2.0**-53, 0.49, 2000)
    u = np.concatenate([tail, 1 - tail])
    assert apply(harness, "quantile", u) == pytest.approx(stats.norm.ppf(u), rel=3e-12)


@pytest.mark.parametrize("room", ROOMS)
def test_the_map_rises_without_a_jump_and_has_fellers_moments(harness, room):
    z, spacing = np.linspace(-7, 11, 400_001, retstep=True)
    mapped, weights = (
        apply(harness, "skewed", np.full(len(z), room), z),
        stats.norm.pdf(z) * spacing,
    )
    steps = np.diff(mapped)
    # Beyond a room of 3 it is nearly a parabola, which turns where one path in 1e9 goes.
    assert steps[z[1:] > -6].min() >= 0 and steps.max() < 2e-3 * max(1, 1 / room)
    mean, variance, skew = (weights @ mapped**power for power in (1, 2, 3))
    assert (mean, variance) == pytest.approx((0, 1), abs=2e-6 if room < 3 or room > 4 else 1e-4)
    assert skew == pytest.approx(1.5 / room, rel=0.011)
    if room < 3:
        assert mapped.min() == pytest.approx(-room, rel=1e-8)
        assert weights @ (mapped <= -room) == pytest.approx(np.exp(-2 * room**2), rel=1e-3)


def test_the_map_is_continuous_in_the_room(harness):
    def largest_change(z, count):
        return abs(np.diff(apply(harness, "skewed", np.linspace(0, 6, count), [z] * count))).max()

    for z in -1.0, 0.5, 2.0:
        assert largest_change(z, 200_001) < largest_change(z, 2001) / 90
