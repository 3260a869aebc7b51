"""The mean and covariance of a system whose drift is affine and whose noise's square is quadratic.

With z = (1, x), what evolves is the upper triangle of E z E zᵀ, and then that of z's covariance.
Keeping the two apart keeps the digits of a small variance.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import expm

# From times and points [state, point] to drifts [time, state, point] and to the rates of
# covariance [time, state, state, point].
Coefficients = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]

# Blanes and Moan's method of order 4: two exponentials of blends of the generator at Gauss's nodes.
_GAUSS = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6
_BLENDS = 0.25 + np.array([[1, -1], [-1, 1]]) * math.sqrt(3) / 6


class LinearSystem:
    """It starts at x = 0."""

    def __init__(self, states: int) -> None:
        self._size = states + 1
        self._rows, self._columns = np.triu_indices(self._size)
        # Values at these points fix a quadratic: 0, each unit vector, and each sum of two.
        units = np.eye(self._size)
        self.points = (units[self._rows] + units[self._columns]).T[1:]
        z = np.vstack([np.ones(len(self._rows)), self.points])
        self._fit = np.round(2 * np.linalg.inv(z[self._rows] * z[self._columns])) / 2
        self._moments = np.eye(2 * len(self._rows))[0]

    def flow(self, coefficients: Coefficients, times: np.ndarray) -> None:
        """Move from the first of the times to the last, in steps between them."""
        lengths = np.diff(times)
        nodes = times[:-1, None] + lengths[:, None] * _GAUSS
        drift, covariance = coefficients(nodes.ravel(), self.points)
        slopes, identity = self._affine(drift, constant=0), np.eye(self._size)
        turn = self._product(slopes, identity) + self._product(identity, slopes)
        padded = np.pad(covariance, [(0, 0), (1, 0), (1, 0), (0, 0)])
        feed = padded[:, self._rows, self._columns] @ self._fit
        generators = np.block([[turn, 0 * turn], [feed, turn + feed]])
        if np.all(generators == generators[0]):
            exponents = generators[:2] * (times[-1] - times[0]) / 2
        else:
            pairs = generators.reshape(len(lengths), 2, -1) * lengths[:, None, None]
            exponents = (_BLENDS @ pairs).reshape(generators.shape)
        for propagator in expm(exponents):
            self._moments = propagator @ self._moments

    def assign(self, weights: np.ndarray, images: np.ndarray) -> None:
        """Apply a random affine map, given by its outcomes at `points`: [outcome, state, point]."""
        maps = self._affine(images, constant=1)
        mean = np.tensordot(weights, maps, 1)
        keep = self._product(mean, mean)
        scatter = np.tensordot(weights, self._product(maps - mean, maps - mean), 1)
        self._moments = np.block([[keep, 0 * keep], [scatter, keep + scatter]]) @ self._moments

    def mean_and_variance(self, values: np.ndarray) -> tuple[float, float]:
        """Of the affine function that has these values at `points`."""
        form = (values @ self._fit)[: self._size]
        pairs = form[self._rows] * form[self._columns] * (1 + (self._rows != self._columns))
        return form @ self._moments[: self._size], pairs @ self._moments[len(pairs) :]

    def _affine(self, values: np.ndarray, constant: float) -> np.ndarray:
        """Matrices that act on z, whose first row gives `constant`."""
        matrices = np.pad((values @ self._fit)[..., : self._size], [(0, 0), (1, 0), (0, 0)])
        matrices[:, 0, 0] = constant
        return matrices

    def _product(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The map from a symmetric M to left M rightᵀ, on upper triangles."""
        i, j = self._rows, self._columns
        left, right = left[..., i, :], right[..., j, :]
        return left[..., i] * right[..., j] + (i != j) * left[..., j] * right[..., i]
