"""Shares paths among independent samples so that they meet a bound with the least work."""

from typing import NamedTuple

import numpy as np

from ....common.description import Array

_ROUNDS, _DAMPING = 5, 0.75  # the sum goes with a power of the price between -1 and -4/3


class Costs(NamedTuple):
    """By sample, time and observable. With n paths, a mean has variance / n + (unseen / n)²."""

    variance: Array
    unseen: Array  # the allowance for events too rare to show
    work: Array  # of one path
    paths: Array  # that it has, or must have anyway

    @property
    def effort(self) -> Array:
        """What it takes to make each precise, for comparing them."""
        return (self.variance + self.unseen) * self.work


def allocate(samples: Costs, weights: Array) -> Array:
    """The paths at which the variances, times `weights`, sum to at most 1.

    `weights` may have more axes in front. With no paths at hand and nothing unseen, this is
    Giles's (2008) rule: paths in proportion to the root of variance over work.
    """
    a, b2 = weights * samples.variance, weights * samples.unseen**2
    by_a, by_b = np.sqrt(a / samples.work), np.cbrt(2 * b2 / samples.work)
    # This price is high enough. Each round lowers it by the slack that is left.
    price = np.maximum(2 * _total(by_a * samples.work), _total(by_b * samples.work) ** 0.75)

    def paths_at(price: Array) -> Array:
        return np.maximum(np.maximum(price * by_a, np.cbrt(price) ** 2 * by_b), samples.paths)

    for _ in range(_ROUNDS):
        paths = paths_at(price)
        price = price * _total((a + b2 / paths) / paths) ** _DAMPING
    return paths_at(price)


def _total(by_sample: Array) -> Array:
    return np.add.reduce(by_sample, -3, keepdims=True)
