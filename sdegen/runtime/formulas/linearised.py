"""The model's formulas and their slopes at some states of paths, by finite differences."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.description import Array
from ..records.model import MODEL
from .graph import GRAPH
from .point import state_bounds
from .values import evaluate

_STEP = 1e-5  # of a state's size
_COLUMNS_AT_ONCE = 128
_N = MODEL.stepped


class Points(NamedTuple):
    """Vectors are by point and stepped state, in units of each state's size."""

    parameters: Sequence[float]
    times: Array
    states: Array  # by point and state, memory included, in their own units
    sizes: Array

    def moved(self, by: Array) -> "Points":
        """Each by its own vector."""
        states = self.states.copy()
        states[:, :_N] += by * self.sizes
        return self._replace(states=states)

    def values(self, roots: Sequence[int]) -> Array:
        """By point and formula."""
        return self._at(roots, self.states[:, None])[:, 0]

    def slopes(self, roots: Sequence[int]) -> Array:
        """By point, formula and state."""
        columns = []
        for first in range(0, _N, _COLUMNS_AT_ONCE):
            steps = np.eye(_N, self.states.shape[1])[first : first + _COLUMNS_AT_ONCE]
            steps[:, :_N] *= _STEP * self.sizes
            inside = self._clipped(self.states)[:, None]
            high, low = self._clipped(inside + steps), self._clipped(inside - steps)
            lengths = ((high - low)[..., :_N] / self.sizes).sum(axis=-1, keepdims=True)
            columns.append((self._at(roots, high) - self._at(roots, low)) / lengths)
        return np.nan_to_num(np.concatenate(columns, axis=1), posinf=0, neginf=0).transpose(0, 2, 1)

    def drift(self) -> Array:
        """By point and state."""
        return self.values(GRAPH.drifts[:_N]) / self.sizes

    def jacobian(self) -> Array:
        """By point, state and state."""
        return self.slopes(GRAPH.drifts[:_N]) / self.sizes[:, None]

    def diffusion(self) -> Array:
        """By point, state and noise."""
        matrix = np.zeros((len(self.times), _N, max(len(MODEL.noises), 1)))
        if GRAPH.noises:
            rows, columns, entries = zip(*GRAPH.noises, strict=True)
            matrix[:, rows, columns] = self.values(entries)
        return matrix / self.sizes[:, None]

    def _clipped(self, states: Array) -> Array:
        return np.clip(states, *np.transpose(state_bounds(self.parameters)))

    def _at(self, roots: Sequence[int], states: Array) -> Array:
        inside = np.moveaxis(self._clipped(states), -1, 0)
        found = evaluate(roots, self.parameters, self.times[:, None], inside)
        values = [np.broadcast_to(found[root], states.shape[:2]) for root in roots]
        return np.nan_to_num(np.stack(values, axis=-1, dtype=float), posinf=0, neginf=0)


def applied(matrices: Array, vectors: Array) -> Array:
    """Each matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]


def slow_part(jacobians: Array, delays: Array | float) -> Array:
    """(I - τJ)⁻¹, which removes the modes that relax well within τ and keeps the others."""
    matrices = np.eye(_N) - np.reshape(delays, (-1, 1, 1)) * jacobians
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        return np.linalg.pinv(matrices)


def matrix_rates(jacobians: Array) -> Array:
    """As `matrix_rate` in templates/c/sparse_solve.h."""
    return np.sqrt(abs(jacobians * jacobians.transpose(0, 2, 1)).sum(axis=(1, 2)))
