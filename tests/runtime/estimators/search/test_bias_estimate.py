"""The bias estimate on made-up levels whose bias is known."""

import numpy as np
import pytest

from sdegen.runtime.estimators.search.bias import MARGIN, Ratios, estimate_bias

RATIOS = Ratios(presumed=np.array([[2.0]]), fastest=np.array([[2**1.9]]))


def estimate(biases, stderr=0.0):
    """For independent levels with these biases."""

    def gap_between(coarse, fine):
        return np.array([[biases[coarse] - biases[fine]]]), np.array([[2**0.5 * stderr]])

    with np.errstate(all="ignore"):
        return estimate_bias(gap_between, len(biases), RATIOS)


@pytest.mark.parametrize("ratio", [1.3, 2**0.5, 2, 2.5])
def test_the_order_is_measured_and_gives_the_bias(ratio):
    biases = [0.1 / ratio**level for level in range(5)]
    bias = estimate(biases)
    assert bias.ratio.item() == pytest.approx(ratio)
    assert bias.size.item() == pytest.approx(MARGIN * biases[-1])


def test_a_fast_fall_is_believed_only_as_it_lasts():
    biases = [0.1 / 4**level for level in range(5)]
    margins = [
        estimate(biases[:count]).size.item() / MARGIN / biases[count - 1] for count in (3, 4, 5)
    ]
    assert margins[0] > 2
    assert 1 < margins[2] <= margins[1] < 1.2


def test_two_levels_that_agree_and_are_wrong_are_not_believed():
    # The Landau problem at equal step tolerances of 1e-2, 1e-3 and 1e-4.
    bias = estimate([0.0003, -0.0044, -0.0041], stderr=2e-4)
    assert bias.size.item() > 10 * abs(0.0044 - 0.0041) / 3


def test_a_bias_at_its_turning_point_is_not_taken_for_converged():
    assert estimate([0.21, 0.081, -0.025, -0.043], stderr=1e-3).size.item() > 0.043 / 2


def test_noise_alone_is_allowed_for_but_is_no_reason_to_refine():
    bias = estimate([0.001, -0.001, 0.0], stderr=1e-3)
    assert bias.size.item() > 0.001 / 3
    assert bias.evident.item() == 0
