"""Far tails of laws, to a relative accuracy."""

import math
from collections.abc import Callable

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from scipy.special import logsumexp, ndtr, ndtri, softmax
from scipy.stats import norm, poisson

_MOST_JUMPS = 80
_CELLS = 8000  # of a compound law, up to its level


def level_of(tail: Callable[[float], float], chance: float, lower: float, upper: float) -> float:
    """Where a monotone tail is about `chance`. It has four digits."""
    level = brentq(lambda own: math.log(max(tail(own), 1e-300) / chance), lower, upper, rtol=1e-5)
    return float(f"{level:.4g}")


def normal_excess(z: float) -> float:
    """E max(Z − z, 0) for a standard normal Z."""
    return float(norm.pdf(z) - z * ndtr(-z))


def saddle_tail(
    cumulant: Callable[[complex], complex], level: float, largest: float, power: int = 0
) -> float:
    """P(X > level), or E max(X − level, 0) if `power` is 1.

    `cumulant(s)` is log E exp(sX), which is finite up to `largest`. Bromwich's line passes through
    the saddle point, where the integrand is no larger than the answer.
    """

    def exponent(s: complex) -> complex:
        return cumulant(s) - s * level - (1 + power) * np.log(s)

    bounds = 1e-6 * largest, (1 - 1e-6) * largest
    saddle = minimize_scalar(lambda s: exponent(s + 0j).real, bounds=bounds, method="bounded").x
    peak = exponent(saddle + 0j).real

    def integrand(u: float) -> float:
        return np.exp(exponent(saddle * (1 + 1j * u)) - peak).real

    area, _ = quad(integrand, 0, np.inf, epsabs=1e-7, epsrel=1e-5, limit=500)
    return math.exp(peak) * saddle * area / math.pi


def normal_jumps_tail(
    level: float, variance: float, count: float, jump_mean: float, jump_variance: float
) -> float:
    """Of a centred normal plus normal jumps, whose number is Poisson with the mean `count`."""
    k = np.arange(_MOST_JUMPS)
    given_count = ndtr((k * jump_mean - level) / np.sqrt(variance + k * jump_variance))
    return float(poisson.pmf(k, count) @ given_count)


def compound_tail(
    survival: Callable[[np.ndarray], np.ndarray], count: float, level: float
) -> float:
    """Of a Poisson sum of positive jumps, by Panjer's recursion. It is good to about 1e-15."""
    k = np.arange(_CELLS + 1)
    jumps = -np.diff(np.r_[1, survival((k + 0.5) * level / (_CELLS + 0.5))])
    masses, weighted = np.empty(len(k)), count * k * jumps
    masses[0] = math.exp(count * (jumps[0] - 1))
    for n in k[1:]:
        masses[n] = weighted[n:0:-1] @ masses[:n] / n
    return 1 - math.fsum(masses)


def lognormal_sum_tail(
    means: np.ndarray, covariance: np.ndarray, level: float, samples: int = 20_000
) -> tuple[float, float]:
    """P(Σ exp(Xᵢ) > level) for a normal X with positive correlations, and its standard error.

    The direction of the likeliest route is integrated exactly, and only the others are sampled.
    """
    root, point = np.linalg.cholesky(covariance), np.zeros(len(means))
    for _ in range(50):
        slope = softmax(means + root @ point) @ root
        gap = math.log(level) - logsumexp(means + root @ point)
        point = slope * (gap + slope @ point) / (slope @ slope)
    direction = point / np.linalg.norm(point)
    draws = np.random.default_rng(0).standard_normal((samples, len(means)))
    across = means + (draws - np.outer(draws @ direction, direction)) @ root.T
    along, distance = root @ direction, np.full(samples, np.linalg.norm(point))
    for _ in range(5):  # Newton's method
        terms = np.exp(across + np.outer(distance, along))
        total = terms.sum(axis=1)
        distance -= np.log(total / level) * total / (terms @ along)
    chances = ndtr(-distance)
    return float(chances.mean()), float(chances.std() / math.sqrt(samples))


def excursion_chance(
    step: np.ndarray, noise: np.ndarray, steps: int, level: float, thousands: int
) -> tuple[float, float]:
    """The chance that a linear chain's first entry reaches a level, and its standard error.

    The chain starts at 0, and goes from z to `step @ z` plus a normal of covariance `noise`.
    Each of some thousands of paths is forced over the level at one instant, picked by its chance.
    It then counts as the sum of those chances, over the number of instants that it is above.
    """
    covariances, powers = [noise], [np.eye(len(step))]
    for _ in range(steps - 1):
        covariances.append(step @ covariances[-1] @ step.T + noise)
        powers.append(step @ powers[-1])
    ahead = np.array(covariances)[:, 0] @ np.array(powers)[:, 0].T  # by instant, then lag
    instants = np.arange(steps)
    table = ahead[np.minimum.outer(instants, instants), abs(np.subtract.outer(instants, instants))]
    deviations = np.sqrt(table.diagonal())
    chances = ndtr(-level / deviations)
    random, root, shares = np.random.default_rng(0), np.linalg.cholesky(noise), []
    for _ in range(thousands):
        paths, z = np.empty((steps, 1000)), np.zeros((len(step), 1000))
        for path in paths:
            z = step @ z + root @ random.standard_normal(z.shape)
            path[:] = z[0]
        picked = random.choice(steps, 1000, p=chances / chances.sum())
        forced = -deviations[picked] * ndtri(chances[picked] * (1 - random.random(1000)))
        paths += table[:, picked] * (forced - paths[picked, range(1000)]) / deviations[picked] ** 2
        shares.append(1 / np.maximum((paths >= level).sum(axis=0), 1))
    values = chances.sum() * np.concatenate(shares)
    return float(values.mean()), float(values.std() / math.sqrt(len(values)))
