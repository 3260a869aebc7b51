"""The model's formulas and their slopes at some states of paths, by finite differences."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.description import Array
from ...common.kernel_interface import Parameters
from ..records.model import Model

_STEP = 1e-5  # of a state's size
_COLUMNS_AT_ONCE = 128


class Points(NamedTuple):
    """Vectors are by point and stepped state, in units of each state's size."""

    model: Model
    parameters: Parameters
    times: Array
    states: Array  # by point and state, memory included, in their own units
    sizes: Array

    def moved(self, by: Array) -> "Points":
        """Each by its own vector."""
        states = self.states.copy()
        states[:, : len(self.sizes)] += by * self.sizes
        return self._replace(states=states)

    def values(self, roots: Sequence[int]) -> Array:
        """By point and formula."""
        return self._at(roots, self.states[:, None])[:, 0]

    def slopes(self, roots: Sequence[int]) -> Array:
        """By point, formula and state."""
        columns, n = [], len(self.sizes)
        for first in range(0, n, _COLUMNS_AT_ONCE):
            steps = np.eye(n, self.states.shape[1])[first : first + _COLUMNS_AT_ONCE]
            steps[:, :n] *= _STEP * self.sizes
            inside = self._clipped(self.states)[:, None]
            high, low = self._clipped(inside + steps), self._clipped(inside - steps)
            lengths = ((high - low)[..., :n] / self.sizes).sum(axis=-1, keepdims=True)
            columns.append((self._at(roots, high) - self._at(roots, low)) / lengths)
        return np.nan_to_num(np.concatenate(columns, axis=1), posinf=0, neginf=0).transpose(0, 2, 1)

    def drift(self) -> Array:
        """By point and state."""
        return self.values(self.model.graph.drifts[: len(self.sizes)]) / self.sizes

    def jacobian(self) -> Array:
        """By point, state and state."""
        return self.slopes(self.model.graph.drifts[: len(self.sizes)]) / self.sizes[:, None]

    def diffusion(self) -> Array:
        """By point, state and noise."""
        matrix = np.zeros((len(self.times), len(self.sizes), max(len(self.model.noises), 1)))
        if self.model.graph.noises:
            rows, columns, entries = zip(*self.model.graph.noises, strict=True)
            matrix[:, rows, columns] = self.values(entries)
        return matrix / self.sizes[:, None]

    def _clipped(self, states: Array) -> Array:
        return np.clip(states, *np.transpose(self.model.state_bounds(self.parameters)))

    def _at(self, roots: Sequence[int], states: Array) -> Array:
        inside = np.moveaxis(self._clipped(states), -1, 0)
        found = self.model.graph.evaluate(roots, self.parameters, self.times[:, None], inside)
        values = [np.broadcast_to(found[root], states.shape[:2]) for root in roots]
        return np.nan_to_num(np.stack(values, axis=-1, dtype=float), posinf=0, neginf=0)


def applied(matrices: Array, vectors: Array) -> Array:
    """Each matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]


def slow_part(jacobians: Array, delays: Array | float) -> Array:
    """(I - τJ)⁻¹, which removes the modes that relax well within τ and keeps the others."""
    matrices = np.eye(jacobians.shape[-1]) - np.reshape(delays, (-1, 1, 1)) * jacobians
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        return np.linalg.pinv(matrices)


def matrix_rates(jacobians: Array) -> Array:
    """As `matrix_rate` in templates/c/sparse_solve.h."""
    return np.sqrt(abs(jacobians * jacobians.transpose(0, 2, 1)).sum(axis=(1, 2)))
