"""The compiled Δ* and Δs equal the published formulas."""

import math

import numpy as np
import pytest
from numpy.linalg import norm

from tests.templates.general_model import terms_at

ORDERS = {"max": np.inf, "l1": 1, "l2": 2}
ATOL, RTOL = np.array([3e-3, 2e-5]), np.array([1e-4, 5e-2])
BY_STATE = {"step_atol": {"x": ATOL[0], "y": ATOL[1]}, "step_rtol": {"y": RTOL[1], "x": RTOL[0]}}


def close(expected):
    return pytest.approx(expected, rel=1e-11, abs=0)


def random_points():
    """Time, state and parameter. The sizes vary so that each term of a maximum has its turn."""
    rng = np.random.default_rng(1)
    for _ in range(60):
        yield rng.uniform(-1, 3), rng.normal(size=2) * 10 ** rng.uniform(-2, 0.7), rng.normal()


def thresholds(state, atol, rtol):
    return atol + rtol * abs(state), np.sqrt(atol) + np.sqrt(rtol) * abs(state)


def second_moment_bound(terms, e, order):
    sigma, correction, lk_sigma = (
        norm(term.T / e, order, axis=-1) for term in (terms.sigma, terms.correction, terms.lk_sigma)
    )
    return sigma @ correction + (lk_sigma**2).sum() / 2


def published_step(terms, d, e, order):
    both = [norm(terms.l0_drift / d, order), second_moment_bound(terms, e, order)]
    return math.sqrt(2 / norm(both, order))


def published_first_step(terms, d, e, order):
    spread = (norm(terms.sigma.T / e, order, axis=-1) ** 2).sum()
    return 1 / max(norm(terms.drift / d, order), spread)


@pytest.mark.parametrize("kind", ORDERS)
@pytest.mark.parametrize(
    ("keywords", "atol", "rtol"),
    [
        ({}, 1e-4, 1e-4),
        ({"step_atol": 1e-2}, 1e-2, 1e-2),
        ({"step_rtol": 1e-3, "scheme": "euler"}, 1e-3, 1e-3),
        ({"step_atol": 0, "step_rtol": 1e-3}, 0, 1e-3),
        ({"step_atol": 1e-3, "step_rtol": 0}, 1e-3, 0),
        ({"step_atol": {"y": 1e-2}}, np.array([1e-4, 1e-2]), np.array([1e-4, 1e-2])),
        (BY_STATE, ATOL, RTOL),
    ],
)
def test_steps_equal_the_formulas(general, kind, keywords, atol, rtol):
    for time, state, a in random_points():
        given = (terms_at(time, state, a), *thresholds(state, atol, rtol), ORDERS[kind])
        options = {"params": {"a": a}, "norm": kind, **keywords}
        assert general.step_size(time, state, **options) == close(published_step(*given))
        assert general.first_step(time, state, **options) == close(published_first_step(*given))


def test_starting_tolerances_govern_the_first_step_alone(general):
    for time, state, _ in random_points():
        terms, options = terms_at(time, state), {"start_atol": 0.1, **BY_STATE}
        step = published_step(terms, *thresholds(state, ATOL, RTOL), np.inf)
        first = published_first_step(terms, *thresholds(state, 0.1, RTOL), np.inf)
        assert general.step_size(time, state, **options) == close(step)
        assert general.first_step(time, state, **options) == close(first)


def test_step_scale_is_the_unit_of_each_state(general):
    scale = np.array([50, 0.01])
    for time, state, _ in random_points():
        d, e = (scale * threshold for threshold in thresholds(state / scale, ATOL, RTOL))
        step = general.step_size(time, state, step_scale={"x": 50, "y": 0.01}, **BY_STATE)
        assert step == close(published_step(terms_at(time, state), d, e, np.inf))


def test_max_step_caps_both(general):
    assert general.step_size(0, [1, 1], max_step=1e-9) == 1e-9
    assert general.first_step(0, [1, 1], max_step=1e-9) == 1e-9


def test_where_every_term_vanishes_the_step_is_the_largest(example):
    for rule in example("landau").step_size, example("landau").first_step:
        assert rule(0, [0], max_step=0.5) == 0.5
        assert rule(0, [0], max_step=0.5, step_atol=0, step_rtol=1e-3) == 0.5
        assert rule(0, [0]) == math.inf


@pytest.mark.parametrize("floor", [0.01, 0.25, 3])
@pytest.mark.parametrize("x", [0.02, 0.4, -1.01, 5, 300])
def test_weighted_step_in_one_dimension(example, x, floor):
    b, slope = 1.9 * x - x**3, 1.9 - 3 * x**2
    l0_drift, correction = b * slope - 12 * x**3, 2 * b + 2 * x * slope
    d, e = thresholds(x, 1e-4, 1e-4)
    first = max(abs(2 * x / (1 + x**2)), floor) * abs(l0_drift) / 2 / d
    curvature = abs(2 * (1 - x**2) / (1 + x**2) ** 2)
    second = max(curvature, floor) / 2 * (abs(2 * x * correction) + (4 * x) ** 2 / 2) / e**2
    step = example("landau").step_size(0, [x], weighted=True, weight_floor=floor)
    assert step == close(max(first, second) ** -0.5)


@pytest.mark.parametrize("kind", ORDERS)
def test_weighted_step_keeps_the_weighted_discrepancy_under_one(general, kind):
    order, floor, excess = ORDERS[kind], 0.25, []
    for time, state, _ in random_points():
        (x, y), terms, (d, e) = state, terms_at(time, state), thresholds(state, ATOL, RTOL)
        sin, cos = math.sin(y), math.cos(y)
        slopes = [[sin, x * cos], [x * y**2 / 2, x**2 * y / 2]]
        curvatures = [[[0, cos], [cos, -x * sin]], [[y**2 / 2, x * y], [x * y, x**2 / 2]]]
        weight, pair_weight = (np.abs(w).max(axis=0).clip(floor) for w in (slopes, curvatures))
        mixed = terms.sigma @ terms.correction.T
        t2 = (mixed + mixed.T + np.einsum("ikl,jkl", terms.lk_sigma, terms.lk_sigma)) / 2
        first = norm(weight * terms.l0_drift / d, order) / 2
        second = norm((pair_weight * t2 / np.outer(e, e)).ravel(), order) / 2
        step = general.step_size(time, state, weighted=True, norm=kind, **BY_STATE)
        assert step**2 * norm([first, second], order) <= 1 + 1e-11
        # The bound on the second moments is loose, but not so as to cost more than equal weights.
        loose = pair_weight.max() * second_moment_bound(terms, e, order) / 2
        excess.append(step**2 * norm([first, loose], order))
    assert np.median(excess) >= 1 - 1e-11


@pytest.mark.parametrize("kind", ORDERS)
def test_a_floor_above_every_derivative_weights_all_terms_alike(general, kind):
    for time, state, _ in random_points():
        plain = published_step(terms_at(time, state), *thresholds(state, ATOL, RTOL), ORDERS[kind])
        step = general.step_size(
            time, state, weighted=True, weight_floor=1e6, norm=kind, **BY_STATE
        )
        assert step == close(plain / 1e3)


@pytest.mark.parametrize("scheme", ["euler", "taylor2"])
@pytest.mark.parametrize("kind", ORDERS)
def test_a_path_takes_the_published_steps(general, scheme, kind):
    largest, growth, end = 0.03, 1.5, 3
    path = general.trajectory(
        end, scheme=scheme, norm=kind, max_step=largest, step_growth=growth, seed=1, **BY_STATE
    )
    nodes = [
        (terms_at(time, state), *thresholds(state, ATOL, RTOL), ORDERS[kind])
        for time, state in zip(path["t"], np.column_stack([path["x"], path["y"]]), strict=True)
    ]
    steps = np.diff(path["t"])
    limits = [published_first_step(*nodes[0]), *(growth * steps[:-1])]
    rule = [published_step(*node) for node in nodes[:-1]]
    expected = np.min([limits, rule, end - path["t"][:-1]], axis=0).clip(max=largest)
    assert steps == pytest.approx(expected, rel=1e-9, abs=0)
