"""Independent populations of one design, and what their spread says of their mean."""

from typing import NamedTuple

import numpy as np

from ....common.description import Array
from ...execution.tasks import Outcome
from ...paths.student import critical_value
from .legs import Legs
from .population import Splitting

_GROUPS = 32  # into which the populations are summed, so that memory does not grow
_BATCH = 256  # populations whose own sums are held at once
_DRAWS = 400  # of the means, through which a quantile's steps are seen


class Reading(NamedTuple):
    """By observable."""

    value: Array
    stderr: Array


class Replicates:
    """On one level of steps."""

    def __init__(self, legs: Legs, program: Splitting, level: int, stream: str, size: int) -> None:
        self.legs, self.program, self.level, self.stream, self.size = (
            legs,
            program,
            level,
            stream,
            size,
        )
        self.count = self.steps = 0
        self._sums: Array | None = None  # by sum and group
        self._counts = np.zeros(_GROUPS)
        self._batch: list[Array] = []
        self.outlier = 0  # the number of the population that lies farthest from the others
        self._farthest: Array | None = None  # its sums

    @property
    def paths(self) -> int:
        """That its populations began with."""
        return self.count * self.size

    @property
    def mean(self) -> Array:
        """Of the sums, as a column."""
        assert self._sums is not None
        return self._sums.sum(axis=1, keepdims=True) / self._counts.sum()

    def grow(self, count: int) -> None:
        """To so many populations."""
        while self.count < count:
            first, self._batch = self.count, []
            numbers = range(first, min(count, first + _BATCH))
            self.legs.run(self.program, self.level, self.stream, self.size, numbers, self._add)
            candidates = self._batch + ([] if self._farthest is None else [self._farthest])
            farthest = int(self._shares(np.transpose(candidates)).max(axis=0).argmax())
            if farthest < len(numbers):
                self.outlier, self._farthest = first + farthest, candidates[farthest]

    def read(self, half: int | None = None, other: int | None = None) -> Reading:
        """By the jackknife. Given two halves of a window, it is of the first less the `other`."""

        def values(sums: Array) -> Array:
            own = self.program.horizon.values(sums, half)
            return own if other is None else own - self.program.horizon.values(sums, other)

        value, deviations = values(self.mean), self._deviations()
        shifts = values(self.mean - deviations) - value
        groups = deviations.shape[1]
        return Reading(
            value[:, 0], np.sqrt((shifts**2).sum(axis=1) * groups / max(groups - 1, 0.0))
        )

    def half_width(self, confidence: float) -> Array:
        """A sum of rare weights is skewed, so its interval is taken in the logarithm."""
        horizon, (value, stderr) = self.program.horizon, self.read()
        deviations = self._deviations()
        critical = critical_value(confidence, deviations.shape[1])
        own = horizon.values(self.mean + deviations * deviations.shape[1])
        skewed = ((own * value[:, None]) >= 0).all(axis=1) & (value != 0)
        width = np.where(
            skewed, abs(value) * np.expm1(critical * stderr / abs(value)), critical * stderr
        )
        if any(estimand.tails for estimand in horizon.estimands):
            signs = np.random.default_rng(0).choice([-1.0, 1.0], (deviations.shape[1], _DRAWS))
            moves = (
                (deviations[:, :, None] * signs).sum(axis=1) * critical / critical_value(confidence)
            )
            shifts = abs(horizon.values(self.mean + moves) - value[:, None])
            width = np.fmax(width, np.quantile(shifts, confidence, axis=1))
        return width

    def outlier_share(self) -> Array:
        """By observable: that population's share of the variance."""
        assert self._farthest is not None
        return self._shares(self._farthest[:, None])[:, 0]

    def _shares(self, sums: Array) -> Array:
        value, stderr = self.read()
        shifts = self.program.horizon.values(self.mean - (sums - self.mean) / self.count)
        return np.nan_to_num(((shifts - value[:, None]) / stderr[:, None]) ** 2, posinf=0)

    def _deviations(self) -> Array:
        """By sum and group: what that group adds to the error of the mean."""
        assert self._sums is not None
        used = self._counts > 0
        return (self._sums[:, used] - self.mean * self._counts[used]) / self._counts.sum()

    def _add(self, number: int, outcome: Outcome) -> None:
        sums = np.zeros((len(outcome.data), _GROUPS)) if self._sums is None else self._sums.copy()
        counts = self._counts.copy()
        sums[:, number % _GROUPS] += outcome.data
        counts[number % _GROUPS] += 1
        self._sums, self._counts = sums, counts
        self.count, self.steps = number + 1, self.steps + outcome.steps.item(0)
        self._batch.append(outcome.data)
