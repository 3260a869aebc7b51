"""Learns the best score from a pilot's paths: the value of each, or what it can be expected to add.

The value before a leg is the mean of that after it. So its logarithm is fitted backwards in time,
as in Guarniero, Johansen and Lee (2017). A poor fit costs variance, and cannot cause a bias.
"""

import math
from itertools import pairwise

import numpy as np

from ....common.description import Array
from .coordinates import Coordinates
from .population import Transitions
from .scores import Basis, Value

_MOST_BLOCKS = 48  # of legs that share their paths and a basis
_BLOCK_PATHS, _STEADY_PATHS = 4096, 12288
_STEADY_ROUNDS, _MOST_SWEEPS = 3, 200  # each round fits its weights and its basis anew
_CENTRES = {1: 6, 2: 20}  # by the number of states. More of those get `_MOST_CENTRES`.
_MOST_CENTRES, _HINT_KNOTS = 28, 3
_LEAST_RELEVANCE = 0.02  # of a path that hardly matters, so that the fit is sane everywhere
_RIDGE = 1e-6
_MOST_RATIO = math.exp(5)  # of one path's value after a leg to that before. More is one wild path.


def learn_value(
    data: Transitions, rewards: Array, times: Array, depth: float, layout: Coordinates
) -> tuple[Value, Array]:
    """From the logarithm of what each transition adds. Also the variance of the value in each leg."""
    legs, variances = len(times) - 1, np.zeros(len(times) - 1)
    edges = np.unique(np.linspace(0, legs - 1, min(legs, _MOST_BLOCKS)).round().astype(int))
    pieces: list[tuple[Basis, Array]] = []
    for first, last in reversed([*pairwise([*edges.tolist(), legs])]):
        rows = np.arange(*data.legs.searchsorted([first, last]))
        if not len(rows):  # no path lived so long
            pieces += pieces[-1:] * (last - first)
            continue
        later = pieces[-1] if pieces else None
        block = _Block(data, rewards, _spaced(rows, _BLOCK_PATHS), later, layout)
        for _ in range(first, last):
            pieces.append(block.step_back(depth if legs > 4 * depth else math.inf))
        variances[first:last] = block.variance()
    return Value(times[: len(pieces)], tuple(pieces[::-1])), variances


def learn_steady_value(
    data: Transitions, rewards: Array, guess: Array, legs: int, depth: float, layout: Coordinates
) -> tuple[Value, float]:
    """The same for all times, from a `guess` of it at the end of each transition."""
    rows, piece = _spaced(np.arange(len(rewards)), _STEADY_PATHS), None
    for _ in range(_STEADY_ROUNDS):
        block = _Block(data, rewards, rows, piece, layout, guess[rows])
        for _ in range(min(legs // (2 * _STEADY_ROUNDS) + 1, _MOST_SWEEPS)):
            piece = block.step_back(depth)
    assert piece is not None
    return Value(np.zeros(1), (piece,)), block.variance()


class _Block:
    """Transitions that are taken to be alike, and the fit that has been carried back over them."""

    def __init__(
        self,
        data: Transitions,
        rewards: Array,
        rows: Array,
        later: tuple[Basis, Array] | None,
        layout: Coordinates,
        guess: Array | None = None,
    ) -> None:
        starts, self._ends = data.starts[layout.of_value, rows], data.ends[layout.of_value, rows]
        self._rewards, self._leaving = rewards[rows], data.leaving[rows]
        self._factors, weights = np.log(data.likelihoods[rows]), data.weights[rows]
        legs = data.legs[rows] - data.legs[rows].min()
        heaviest = np.zeros(legs.max() + 1)
        np.maximum.at(heaviest, legs, weights)
        self._ordinary = weights / heaviest[legs]
        self._after = np.full(len(rows), -np.inf) if guess is None else guess
        self._relevance = np.ones(len(rows))
        if later:
            self._after = later[1] @ later[0].at(self._ends)
            logs = np.log(self._ordinary) + later[1] @ later[0].at(starts)
            shares = np.exp(logs - logs.max())
            self._relevance = np.minimum(shares / np.quantile(shares, 0.8 if guess is None else 0.5).clip(1e-30), 1)
        emphasis = np.sqrt(self._relevance) + _LEAST_RELEVANCE
        self._basis = _basis_for(starts, emphasis, layout, richness=1 if guess is None else 2)
        self._before = self._basis.at(starts)
        weighted = self._before * emphasis.astype(np.float32)
        gram = weighted.astype(float) @ self._before.T.astype(float)
        gram[np.diag_indices_from(gram)] += _RIDGE * emphasis.sum()
        self._weighted, self._inverse = weighted, np.linalg.inv(gram)
        self._at_ends: Array | None = None
        self._coefficients: Array | None = None
        self._residuals = np.zeros(len(rows))

    def step_back(self, depth: float) -> tuple[Basis, Array]:
        """The fit one leg earlier.

        An ordinary path loses a little of its value in each leg. Else that of waiting for the event
        would swamp what the way towards it adds, and the score would be flat at first.
        """
        if self._coefficients is not None:
            if self._at_ends is None:
                self._at_ends = self._basis.at(self._ends)
            self._after = self._coefficients @ self._at_ends
        after = np.where(self._leaving, self._rewards, np.logaddexp(self._rewards, self._after))
        after += self._factors - self._ordinary / depth
        coefficients, corrections = self._coefficients, 1
        if coefficients is None:
            known = np.isfinite(after)
            lowest = np.quantile(after[known], 0.01) if known.any() else 0.0
            coefficients, corrections = self._fit(np.maximum(after, lowest)), 2
        for _ in range(corrections):  # from the mean of the logarithm to the logarithm of the mean
            self._residuals = after - coefficients @ self._before
            ratios = self._fit(np.minimum(np.exp(self._residuals), _MOST_RATIO)) @ self._before
            coefficients = coefficients + self._fit(np.log(np.clip(ratios, 0.2, 20)))
        self._coefficients = coefficients
        return self._basis, coefficients

    def variance(self) -> float:
        """Of the logarithm of the value over one leg, on the paths that matter."""
        changes = np.where(np.isfinite(self._residuals), self._residuals, -1).clip(-4, 4)
        mean = np.average(changes, weights=self._relevance)
        return float(np.average((changes - mean) ** 2, weights=self._relevance))

    def _fit(self, values: Array) -> Array:
        return (self._inverse @ (self._weighted @ values.astype(np.float32))).astype(np.float32)


def _basis_for(coordinates: Array, emphasis: Array, layout: Coordinates, richness: int) -> Basis:
    """Its centres are spread over the paths that have most emphasis."""
    total = emphasis.cumsum()
    points = coordinates[:, total.searchsorted((np.arange(256) + 0.5) * (total[-1] / 256))]
    origin, deviations = (own(points, axis=1, keepdims=True) for own in (np.mean, np.std))
    deviations = np.maximum(deviations, coordinates.std(axis=1, keepdims=True) / 4)
    scale = np.where(deviations > 1e-12 * abs(origin), 1 / deviations, 0)
    points, count = ((points - origin) * scale).T, len(coordinates)
    nearest, centres = np.square(points).sum(axis=1), []
    for _ in range(richness * _CENTRES.get(len(layout.states), _MOST_CENTRES)):
        centres.append(points[nearest.argmax()])
        nearest = np.minimum(nearest, np.square(points - centres[-1]).sum(axis=1))
    metrics = [np.full(count, richness * 2 / max(np.count_nonzero(scale), 1))] * len(centres)
    for k in range(0 if layout.of_value.start else layout.hints):  # the value may bend along each, whatever the rest do
        for knot in np.quantile(points[:, k], (np.arange(_HINT_KNOTS) + 0.5) / _HINT_KNOTS):
            centres.append(knot * np.eye(count)[k])
            metrics.append(4 * np.eye(count)[k])
    centre, metric = np.array(centres), np.array(metrics)
    constant = 1 + (metric * centre**2).sum(axis=1, keepdims=True)
    return Basis(origin, scale, np.hstack([-2 * metric * centre, constant, metric]).astype(np.float32))


def _spaced(rows: Array, most: int) -> Array:
    """At most so many. The golden ratio keeps them from falling in step with the legs."""
    if len(rows) <= most:
        return rows
    places = np.arange(most)
    return rows[((places + places * 0.6180339887 % 1) * (len(rows) / most)).astype(int)]
