"""Resamples weighted paths, so that the important ones are many and light.

Whatever importance it is given, each path's expected weight stays as it was, and the total does
exactly. See Huber and Kim (1996) for the weighted ensemble, of which this is a form.
"""

from typing import NamedTuple

import numpy as np

from ....common.description import Array


class Ranking(NamedTuple):
    """Of paths by a score, from the highest."""

    order: Array
    beyond: Array  # in that order: the weight of the paths whose score is no lower

    def rarity(self, weights: Array, floor: float) -> Array:
        """In that order: an importance of mean 1 that gives each e-fold of the tail equal paths."""
        rarity = 1 / np.maximum(self.beyond, floor)
        return rarity / (rarity * weights[self.order]).sum()

    def by_path(self, values: Array) -> Array:
        """From this order."""
        restored = np.empty_like(values)
        restored[self.order] = values
        return restored


def ranked(score: Array, weights: Array) -> Ranking:
    """The ranking of paths with these weights."""
    return _ranking(score.argsort()[::-1], score, weights)


def both_tails(score: Array, weights: Array) -> list[Ranking]:
    """By a score and by its negative."""
    order = score.argsort()
    return [_ranking(own, score, weights) for own in (order[::-1], order)]


def _ranking(order: Array, score: Array, weights: Array) -> Ranking:
    beyond, score = weights[order].cumsum(), score[order]
    if (tied := score[1:] == score[:-1]).any():
        beyond[:-1][tied] = np.inf
        beyond = np.minimum.accumulate(beyond[::-1])[::-1]
    return Ranking(order, beyond)


def resampled(weights: Array, importance: Array, count: int, uniform: float) -> tuple[Array, Array]:
    """The parents and the weights of `count` copies, of paths in order of falling importance.

    The line of all weights is cut into strata of equal importance. Each becomes one copy, of the
    path at a random point in it. Sums begin at the light end, so that no digit of those is lost.
    """
    mass, need = np.zeros((2, len(weights) + 1))
    weights.cumsum(out=mass[1:])
    (weights * importance).cumsum(out=need[1:])
    edges = np.interp(np.arange(count + 1) * (need[-1] / count), need, mass)
    edges[0], edges[-1] = 0, mass[-1]
    new = edges[1:] - edges[:-1]
    # Interpolation finds places among sorted points sooner than bisection does.
    places = np.interp(edges[:-1] + uniform * new, mass, np.arange(len(mass), dtype=float))
    return np.minimum(places.astype(np.intp), len(weights) - 1), new


def thinned(weights: Array, numbers: Array, count: int, uniform: float) -> tuple[Array, Array]:
    """The places of `count` draws, and the factors on their weights.

    Half go by weight, and half by the `numbers` of paths that each stands for.
    """
    chances = weights / weights.sum() + numbers / numbers.sum()
    total = chances.cumsum()
    places = total.searchsorted((np.arange(count) + uniform) * (total[-1] / count))
    places = np.minimum(places, len(weights) - 1)
    return places, (total[-1] / count) / chances[places]
