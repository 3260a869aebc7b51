"""The scores by which paths are ranked, and the importance that follows from them."""

import math
from typing import NamedTuple

import numpy as np

from ....common.description import Array
from .coordinates import Coordinates
from .selection import both_tails, ranked

# Paths in one product of matrices. BLAS would give a larger one to threads, and other bits.
CHUNK = 128
_MOST_EXPLORED = 12  # states, both of whose tails an exploring population follows
# Of the paths that explore. In a population that does not, the value has so many times its share.
_SHARES, _GUIDED = {"value": 0.45, "hints": 0.2, "radius": 0.12, "tails": 0.23}, 2

Bends = tuple[tuple[int, float, float], ...]  # each is a place, and an ordinary middle and spread


def product(matrix: Array, columns: Array) -> Array:
    """By chunk, row and column within the chunk."""
    return matrix @ columns.reshape(len(columns), -1, CHUNK).transpose(1, 0, 2)


def bent(coordinates: Array, bends: Bends) -> Array:
    """With those that span decades in their logarithms."""
    coordinates = coordinates.copy() if bends else coordinates
    for k, middle, spread in bends:
        coordinates[k] = np.arcsinh((coordinates[k] - middle) / spread)
    return coordinates


class Basis(NamedTuple):
    """The coordinates, 1, and multiquadrics √(1 + |z - c|²). Far away, all of them are linear."""

    bends: Bends
    origin: Array  # these two are columns
    scale: Array
    quadrics: Array  # by multiquadric: the weights of z, of 1 and of z² under its root

    def powers(self, coordinates: Array) -> Array:
        """The rows z, 1 and z²."""
        count, coordinates = len(coordinates), bent(coordinates, self.bends)
        powers = np.empty((2 * count + 1, coordinates.shape[1]), dtype=np.float32)
        np.clip((coordinates - self.origin) * self.scale, -1e3, 1e3, out=powers[:count])
        powers[count] = 1
        np.square(powers[:count], out=powers[count + 1 :])
        return powers

    def at(self, coordinates: Array) -> Array:
        """By function and path."""
        powers, linear = self.powers(coordinates), len(coordinates) + 1
        return np.concatenate([powers[:linear], np.sqrt(abs(self.quadrics @ powers))])

    def combined(self, coefficients: Array, coordinates: Array) -> Array:
        """`coefficients @ self.at(coordinates)`, of whole chunks."""
        powers, linear = self.powers(coordinates), len(coordinates) + 1
        roots = product(self.quadrics, powers)
        np.sqrt(np.abs(roots, out=roots), out=roots)
        total = coefficients[linear:] @ roots + product(coefficients[:linear], powers[:linear])
        return total.ravel()


class Value(NamedTuple):
    """The logarithm of what a path can be expected to add to the answer, as a pilot has shown."""

    times: Array  # from each of which on the next pair holds
    pieces: tuple[tuple[Basis, Array], ...]  # each with its coefficients

    def at(self, coordinates: Array, now: float) -> Array:
        """By path."""
        basis, coefficients = self.pieces[_place(self.times, now)]
        return basis.combined(coefficients, coordinates)


class Radius(NamedTuple):
    """The squared Mahalanobis distance from ordinary paths. For an oscillator it is the energy."""

    times: Array
    means: Array  # these two are by time
    whitenings: Array

    def at(self, states: Array, now: float) -> Array:
        """By path, from the coordinates that are states."""
        k = _place(self.times, now)
        return np.square(product(self.whitenings[k], states - self.means[k])).sum(axis=1).ravel()


def radius_of(times: Array, samples: list[Array]) -> Radius:
    """From the states of ordinary paths at each time."""
    means, whitenings = [], []
    for states in samples:
        mean = states.mean(axis=1, keepdims=True) if states.size else np.zeros((len(states), 1))
        centred = states - mean
        deviations = np.sqrt(np.square(centred).sum(axis=1) / max(states.shape[1], 1))
        scales = np.where(deviations > 1e-12 * abs(mean[:, 0]), 1 / deviations, 0)
        standard = centred * scales[:, None]
        variances, axes = np.linalg.eigh(standard @ standard.T / max(states.shape[1], 1))
        means.append(mean)
        # States that all but determine each other have a nonlinear rest, which means nothing.
        whitenings.append((axes / np.sqrt(abs(variances) + 0.01)).T * scales)
    return Radius(times, np.array(means), np.array(whitenings))


class Guide(NamedTuple):
    """How one population is selected. With no value and no radius, all paths are alike."""

    depth: float = 0.0  # in e-folds: that of the rarest paths that are wanted
    value: Value | None = None
    by_value: float = 0.0  # the share of its paths that go where that is; its ranks spread the rest
    heeds_hints: bool = False  # besides the value, which may be poor where no pilot has been
    radius: Radius | None = None  # it makes the population explore every tail

    def importance(
        self, layout: Coordinates, coordinates: Array, going: Array, weights: Array, now: float
    ) -> tuple[Array, Array]:
        """The paths that are `going` in order of falling importance, and that importance."""
        weights, total = weights[going], np.zeros(len(going))
        floor = math.exp(-self.depth) * weights.sum()
        if self.value is None and self.radius is None:
            return going, total + 1
        if self.value is not None:
            score = self.value.at(coordinates[layout.of_value], now)[going]
            ranking = ranked(score, weights)
            rarity, score = ranking.rarity(weights, floor), score[ranking.order].astype(float)
            value = np.exp(np.maximum(score - score[0], -600))
            value *= self.by_value / (value * weights[ranking.order]).sum()
            value += (1 - self.by_value) * rarity
            if not (self.radius or self.heeds_hints):
                return going[ranking.order], value
            total[ranking.order] = _SHARES["value"] * value * (1 if self.radius else _GUIDED)
        own = coordinates[:, going] if len(going) < coordinates.shape[1] else coordinates
        rankings = {"hints": [ranked(hint, weights) for hint in own[: layout.hints]]}
        if self.radius:
            tails = own[layout.hints : layout.of_states.stop][: len(layout.gaps) + _MOST_EXPLORED]
            rankings["tails"] = [tail for score in tails for tail in both_tails(score, weights)]
        if self.radius and len(layout.states) > 1:
            radius = self.radius.at(coordinates[layout.of_states], now)[going]
            rankings["radius"] = [ranked(radius, weights)]
        for kind, found in rankings.items():
            for ranking in found:
                total[ranking.order] += _SHARES[kind] / len(found) * ranking.rarity(weights, floor)
        order = total.argsort()[::-1]
        return going[order], total[order]


def _place(times: Array, now: float) -> int:
    return max(int(times.searchsorted(now, "right")) - 1, 0)
