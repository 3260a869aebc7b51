"""The noiseless states of examples/asian.py."""

import math

import numpy as np
import pytest
from scipy.stats import norm


def test_discount_factor_equals_vasiceks_bond_price(example, assert_mean):
    speed, level, eta, start, times = 0.5, 0.05, 0.1, 0.02, np.array([1.0, 5.0])
    duration = (1 - np.exp(-speed * times)) / speed
    drift = (level - eta**2 / (2 * speed**2)) * (duration - times)
    price = np.exp(drift - eta**2 * duration**2 / (4 * speed) - duration * start)
    paths = example("asian").sample(
        times, paths=100_000, params={"eta": eta}, initial={"r": start}, step_rtol=1e-4, seed=1
    )
    assert_mean(paths["bond"], price)


@pytest.fixture(scope="module")
def at_constant_rate(example):
    return example("asian").sample(1, paths=200_000, params={"eta": 0}, step_rtol=1e-4, seed=2)


def test_geometric_asian_call_equals_its_closed_form(at_constant_rate, assert_mean):
    mean, deviation = (0.05 - 0.3**2 / 2) / 2, 0.3 / math.sqrt(3)
    forward = math.exp(mean + deviation**2 / 2)
    call = forward * norm.cdf(mean / deviation + deviation) - norm.cdf(mean / deviation)
    assert_mean(at_constant_rate["geometric call"], 100 * math.exp(-0.05) * call)


def test_the_area_under_the_price_has_its_mean(at_constant_rate, assert_mean):
    assert_mean(at_constant_rate["area"], 100 * math.expm1(0.05) / 0.05)
