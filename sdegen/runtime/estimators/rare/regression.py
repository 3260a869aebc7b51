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
from .scores import Basis, Value, bent

_BLOCKS_PER_DEPTH = 2  # for each e-fold. The legs of a block share their paths and a basis.
_LAST_LEGS = 16  # each of which is a block, as the value changes fast there
_BLOCK_PATHS, _STEADY_PATHS = 4096, 12288
_STEADY_ROUNDS, _MOST_SWEEPS = 3, 200  # each round fits its weights and its basis anew
_CENTRES = {1: 5, 2: 16}  # by the number of states. More of those get `_MOST_CENTRES`.
_MOST_CENTRES, _HINT_KNOTS = 20, 3
_NARROW_CENTRES, _NARROWEST = {1: 6, 2: 10}, 0.03  # where the paths crowd, and their least width
_HEAVY = 25  # spreads of the ordinary paths. A coordinate that goes farther is taken in logarithms.
_STAGES = 6
_POINTS = 256  # from which the centres are picked
_RIDGE = 1e-4
_LARGEST_SHARE = 0.05
# The rough fit: the least emphasis of a path, and how many e-folds below the usual it follows.
_LEAST_RELEVANCE, _FLOOR = 0.02, 3.5
# In the Poisson fit a path counts by the root of its share of the value, down to a root of so many
# e-folds, and by at most so much. The rough fit has this weight.
_TEMPERED, _MOST_SHARE, _ANCHOR = 5, 100, 0.01
# Newton's method: its iterations, its longest step, the squared one at which it ends, and the legs
# that one matrix serves.
_MOST_ITERATIONS, _LONGEST_STEP, _CLOSE, _REFRESH = 8, 4, 0.02, 4


def learn_value(
    data: Transitions, rewards: Array, times: Array, depth: float, layout: Coordinates
) -> tuple[Value, Array]:
    """From the logarithm of what each transition adds. Also the value's variance in each leg."""
    legs, variances = len(times) - 1, np.zeros(len(times) - 1)
    blocks = min(legs, int(_BLOCKS_PER_DEPTH * max(depth, 24)))
    edges = np.linspace(0, legs - 1, blocks).round().astype(int)
    edges = np.union1d(edges, np.arange(max(legs - _LAST_LEGS, 0), legs))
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
    return Value(np.zeros(1), (piece,)), block.steepest_variance()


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
        # The values of all paths add up to 1. So none can have a value that its weight belies.
        self._ceiling = np.minimum(rewards.max(), np.log(_LARGEST_SHARE / weights) - self._factors)
        self._most_usual = -math.log(data.weights[data.legs == data.legs[rows[-1]]].sum())
        legs = data.legs[rows] - data.legs[rows].min()
        heaviest = np.zeros(legs.max() + 1)
        np.maximum.at(heaviest, legs, weights)
        self._ordinary = weights / heaviest[legs]  # 1 for such a path, and tiny for a far one
        self._log_weights = np.log(self._ordinary)
        self._after = np.full(len(rows), -np.inf) if guess is None else guess
        emphasis = np.ones(len(rows))
        if later:
            self._after = later[1] @ later[0].at(self._ends)
            logs = self._log_weights + np.minimum(later[1] @ later[0].at(starts), self._ceiling)
            emphasis = _relevance(logs - _log_mean(logs)) + _LEAST_RELEVANCE
        self._basis = _basis_for(
            starts, self._ordinary, emphasis, layout, richness=1 if guess is None else 2
        )
        self._before = self._basis.at(starts)
        self._emphasis, self._inverse = emphasis, self._inverse_gram(emphasis)
        self._at_ends: Array | None = None
        self._coefficients: Array | None = None
        self._lift = np.zeros(len(self._before), dtype=np.float32)  # over the mean logarithm
        self._newton: Array | None = None
        self._age = 0  # in steps, of that matrix
        self._residuals, self._relevance = np.zeros(len(rows)), emphasis

    def step_back(self, depth: float) -> tuple[Basis, Array]:
        """The fit one leg earlier.

        An ordinary path loses a little of its value in each leg. Else that of waiting for the event
        would swamp what the way towards it adds, and the score would be flat at first.
        """
        if self._coefficients is not None:
            if self._at_ends is None:
                self._at_ends = self._basis.at(self._ends)
            self._after = self._coefficients @ self._at_ends
        after = np.minimum(self._after, self._ceiling)
        after = np.where(self._leaving, self._rewards, np.logaddexp(self._rewards, after))
        after -= self._ordinary / depth
        if (known := np.isfinite(after)).any():
            usual = _log_mean(self._log_weights + after + self._factors) - _log_mean(
                self._log_weights
            )
            lowest = max(after[known].min(), min(usual, self._most_usual) - _FLOOR)
            rough = self._solved(self._inverse, self._emphasis * np.maximum(after, lowest))
            self._coefficients = self._matched(rough, after + self._factors)
        return self._basis, self._lift if self._coefficients is None else self._coefficients

    def variance(self, rows: Array | slice = slice(None)) -> float:
        """Of the logarithm of the value over one leg, on the paths that matter."""
        changes, weights = self._residuals[rows].clip(-6, 6), self._relevance[rows] ** 2
        if self._leaving.all():  # a hit or a miss, whose logarithm says little
            ratios = np.exp(changes)
            return math.log(weights.sum() * (weights @ ratios**2) / (weights @ ratios) ** 2)
        # A path that is lost takes its own value with it, and no more.
        changes = np.where(self._leaving[rows], np.maximum(changes, -1), changes)
        mean = np.average(changes, weights=weights)
        return float(np.average((changes - mean) ** 2, weights=weights))

    def steepest_variance(self) -> float:
        """The same over the stages of the way, among which the steep ones count most."""
        assert self._coefficients is not None
        values = self._coefficients @ self._before
        stages = np.digitize(values, np.linspace(values.min(), values.max(), _STAGES + 1)[1:-1])
        rows = [stages == k for k in range(_STAGES) if np.count_nonzero(stages == k) > 30]
        return 2 * _log_mean(np.array([self.variance(own) / 2 for own in rows] or [0.0]))

    def _matched(self, rough: Array, after: Array) -> Array:
        """From the mean of the logarithm to the logarithm of the mean, by Poisson regression.

        That keeps the paths' total value, so no error of the fit can feed on itself. Where paths
        hardly matter it says nothing, and the `rough` fit holds.
        """
        scale = _log_mean(self._log_weights + after)
        base, shares = rough @ self._before, self._log_weights - scale
        for _ in range(_MOST_ITERATIONS if self._newton is None else 1):
            lift = self._lift @ self._before
            self._residuals = after - base - lift
            self._relevance = expected = _relevance(shares + base + lift)
            found = np.minimum(expected * np.exp(np.minimum(self._residuals, 200)), _MOST_SHARE)
            if self._coefficients is None or self._age % _REFRESH == 0 or self._newton is None:
                self._newton = self._inverse_gram(
                    np.maximum(expected, (expected + found) / 2) + _ANCHOR
                )
            step = self._solved(self._newton, found - expected - _ANCHOR * lift)
            change = step @ self._before
            self._lift = self._lift + step / max(abs(change).max() / _LONGEST_STEP, 1)
            if (change**2) @ (expected + found) < _CLOSE * expected.sum():
                break
        self._age += 1
        return rough + self._lift

    def _inverse_gram(self, weights: Array) -> Array:
        rows = self._before * np.sqrt(weights)
        gram = rows @ rows.T
        gram[np.diag_indices_from(gram)] += _RIDGE * weights.sum()
        return np.linalg.inv(gram)

    def _solved(self, inverse: Array, values: Array) -> Array:
        return (inverse @ (self._before @ values.astype(np.float32))).astype(np.float32)


def _log_mean(logs: Array) -> float:
    top = logs.max()
    return float(top + np.log(np.exp(logs - top).mean()))


def _relevance(logs: Array) -> Array:
    """From the logarithms of the paths' shares of the value. A lesser route still counts."""
    return np.exp(np.clip(np.minimum(logs / 2, logs + _TEMPERED), -60, 0))


def _basis_for(
    coordinates: Array, weights: Array, emphasis: Array, layout: Coordinates, richness: int
) -> Basis:
    """Its centres are spread over the paths that have most emphasis."""
    low, middle, high = np.quantile(_drawn(coordinates, weights), [0.16, 0.5, 0.84], axis=1)
    distances = abs(coordinates - middle[:, None])
    spreads = np.maximum(
        (high - low) / 2, distances.min(axis=1, where=distances > 0, initial=np.inf)
    )
    heavy = np.flatnonzero(distances.max(axis=1) > _HEAVY * spreads).tolist()
    bends = tuple([(k, middle.item(k), spreads.item(k)) for k in heavy])
    coordinates = bent(coordinates, bends)
    points = _drawn(coordinates, emphasis)
    origin, deviations = (own(points, axis=1, keepdims=True) for own in (np.mean, np.std))
    deviations = np.maximum(deviations, coordinates.std(axis=1, keepdims=True) / 4)
    scale = np.where(deviations > 1e-12 * abs(origin), 1 / deviations, 0)
    points, count = ((points - origin) * scale).T, len(coordinates)
    nearest, centres = np.square(points).sum(axis=1), []
    for _ in range(richness * _CENTRES.get(len(layout.states), _MOST_CENTRES)):
        centres.append(points[nearest.argmax()])
        nearest = np.minimum(nearest, np.square(points - centres[-1]).sum(axis=1))
    metrics = [np.full(count, richness * 2 / max(int(np.count_nonzero(scale)), 1))] * len(centres)
    for k in range(
        0 if layout.of_value.start else layout.hints
    ):  # the value may bend along each, whatever the rest do
        for knot in np.quantile(points[:, k], (np.arange(_HINT_KNOTS) + 0.5) / _HINT_KNOTS):
            centres.append(knot * np.eye(count)[k])
            metrics.append(4 * np.eye(count)[k])
    widths = [1.0] * len(centres)
    narrow = richness * _NARROW_CENTRES.get(len(layout.states), _NARROW_CENTRES[2])
    for point in points[
        points[:, 0].argsort()[(np.arange(narrow) * 2 + 1) * _POINTS // (2 * narrow)]
    ]:
        distances = np.sort(np.square(points - point).sum(axis=1))
        widths.append(max(math.sqrt(distances[_POINTS // narrow]), _NARROWEST))
        centres.append(point)
        metrics.append(np.full(count, 1 / widths[-1]))
    centre, metric = np.array(centres), np.array(metrics)
    constant = np.array(widths)[:, None] + (metric * centre**2).sum(axis=1, keepdims=True)
    return Basis(
        bends, origin, scale, np.hstack([-2 * metric * centre, constant, metric]).astype(np.float32)
    )


def _drawn(coordinates: Array, weights: Array) -> Array:
    total = weights.cumsum()
    return coordinates[:, total.searchsorted((np.arange(_POINTS) + 0.5) * (total[-1] / _POINTS))]


def _spaced(rows: Array, most: int) -> Array:
    """At most so many. The golden ratio keeps them from falling in step with the legs."""
    if len(rows) <= most:
        return rows
    places = np.arange(most)
    return rows[((places + places * 0.6180339887 % 1) * (len(rows) / most)).astype(int)]
