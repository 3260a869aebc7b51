"""One compiled step has the conditional moments of Lemma 1 in arXiv:2006.06729."""

import itertools
import math

import numpy as np
import pytest

from tests.templates.general_model import terms_at

TIME, START, STEP = 0.4, np.array([1.3, -0.9]), 0.5  # so long a step that the Δ⁴ term shows
TERMS = terms_at(TIME, START)


def increments(solver, paths, **keywords):
    end = solver.sample(TIME + STEP, paths=paths, t0=TIME, initial=START, dt=STEP, **keywords)
    return np.column_stack([end["x"], end["y"]]) - START


def lemma_moments(scheme):
    b, sigma, l0_drift, correction, lk_sigma = TERMS
    first, second = b * STEP, np.outer(b, b) * STEP**2 + sigma @ sigma.T * STEP
    if scheme == "euler":
        return first, second
    t2 = (
        sigma @ correction.T + correction @ sigma.T + np.einsum("ikl,jkl", lk_sigma, lk_sigma)
    ) / 2
    t3 = (np.outer(b, l0_drift) + np.outer(l0_drift, b)) / 2 + correction @ correction.T / 4
    t4 = np.outer(l0_drift, l0_drift) / 4
    return first + l0_drift * STEP**2 / 2, second + t2 * STEP**2 + t3 * STEP**3 + t4 * STEP**4


@pytest.mark.parametrize("noise", ["normal", "three-point"])
@pytest.mark.parametrize("scheme", ["euler", "taylor2"])
def test_conditional_moments(general, scheme, noise):
    first = increments(general, 2_000_000, scheme=scheme, noise=noise, seed=1)
    second = first[:, :, None] * first[:, None, :]
    for values, expected in zip((first, second), lemma_moments(scheme), strict=True):
        stderr = values.std(axis=0) / math.sqrt(len(values))
        assert (abs(values.mean(axis=0) - expected) < 4 * stderr).all()


def test_three_point_steps_reach_exactly_the_points_of_the_scheme(general):
    """Moments cannot tell Lₖσₗ from Lₗσₖ. The points themselves can."""
    b, sigma, l0_drift, correction, lk_sigma = TERMS
    points = []
    for xi in itertools.product([-math.sqrt(3), 0, math.sqrt(3)], repeat=3):
        for zeta in itertools.product([1], [-1, 1], [-1, 1]):
            signs = np.triu(np.outer(zeta, zeta), 1)
            iterated = (np.outer(xi, xi) + signs - signs.T - np.eye(3)) / 2
            noise = (sigma + correction * STEP / 2) @ xi * math.sqrt(STEP)
            points.append(
                noise + (b + l0_drift * STEP / 2 + np.tensordot(lk_sigma, iterated)) * STEP
            )
    reached = increments(general, 30_000, noise="three-point", seed=1)
    distances = abs(reached[:, None] - np.array(points)).max(axis=2)
    assert distances.min(axis=1).max() < 1e-13
    assert distances.min(axis=0).max() < 1e-13  # the rarest is expected 35 times
