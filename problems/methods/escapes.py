"""Escapes of diffusions in one and two dimensions. No method here subtracts large numbers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.integrate import cumulative_simpson, simpson

from problems.methods.absorption import Fate, climb_transform, fate
from problems.methods.transforms import at_fixed_time

Function = Callable[[np.ndarray], np.ndarray | float]
Potential = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Interval:
    """dx = drift dt + √variance dW between two ends, by its scale and speed densities."""

    drift: Function
    variance: Function
    lower: float
    upper: float
    cells: int = 4000

    def upper_first(self, start: float) -> float:
        """The chance of reaching the upper end before the lower."""
        x, place, energy = self._grid(start)
        scale = np.exp(energy - energy.max())
        return float(simpson(scale[: place + 1], x=x[: place + 1]) / simpson(scale, x=x))

    def time_to_upper(self, start: float) -> float:
        """The mean, if the lower end reflects."""
        x, place, energy = self._grid(start)
        mass = cumulative_simpson(2 * np.exp(-energy) / self.variance(x), x=x, initial=0)
        return float(simpson(mass[place:] * np.exp(energy[place:]), x=x[place:]))

    def upper_by(self, start: float, time: float) -> float:
        """The chance of having reached the upper end, if the lower one reflects."""
        x, place, energy = self._grid(start)
        flows = np.exp(-(energy[1:] + energy[:-1]) / 2) / np.diff(x)
        masses = (2 * np.exp(-energy) / self.variance(x) * np.gradient(x))[:-1]
        masses[0] /= 2
        up, down = flows / masses, np.r_[0, flows[:-1]] / masses
        return at_fixed_time(lambda rate: climb_transform(up, down, place, complex(rate)), time)

    def _grid(self, start: float) -> tuple[np.ndarray, int, np.ndarray]:
        """Nodes, the start's place among them, and the logarithm of the scale density."""
        half = self.cells // 2
        below = np.linspace(self.lower, start, half, endpoint=False)
        x = np.r_[below, np.linspace(start, self.upper, half + 1)]
        energy = cumulative_simpson(-2 * self.drift(x) / self.variance(x), x=x, initial=0)
        return x, half, energy - energy[half]


@dataclass(frozen=True)
class Landscape:
    """dx = (−V_x − spin V_y) dt + √(2T) dW₁ and dy = (−V_y + spin V_x) dt + √(2T) dW₂.

    Paths leave a box by its right side, and the other sides reflect. The finite volumes keep
    Boltzmann's law exactly, so the grid's error is in the prefactor and not in the exponent.
    """

    potential: Potential
    temperature: float
    left: float
    right: float
    reach: float  # of y, either way
    spin: float = 0

    def escape(self, start: tuple[float, float], gap: float) -> Fate:
        """The exits are at y < 0 and at y ≥ 0. `gap` must divide the start and the sides."""
        coarse, fine = self._on_grid(start, gap), self._on_grid(start, gap / 2)
        return Fate(*(b * (b / a) ** (1 / 3) for a, b in zip(coarse, fine, strict=True)))

    def _on_grid(self, start: tuple[float, float], gap: float) -> Fate:
        shape = round((self.right - self.left) / gap), round(2 * self.reach / gap) + 1
        i, j = np.indices(shape).reshape(2, -1)
        x, y = self.left + gap * i, gap * j - self.reach

        def weight(right: float, up: float) -> np.ndarray:
            """Boltzmann's, half a gap away, over that at the node."""
            rise = self.potential(x + right * gap / 2, y + up * gap / 2) - self.potential(x, y)
            return np.exp(-rise / self.temperature)

        rates, exits = sparse.csr_array((len(x), len(x))), np.zeros((len(x), 2))
        for a, b in (1, 0), (-1, 0), (0, 1), (0, -1):
            # The rotation's stream function is a multiple of that weight.
            carried = self.spin * (weight(a - b, b + a) - weight(a + b, b - a)) / 2
            rate = self.temperature / gap**2 * (weight(a, b) + carried)
            kept = (i + a >= 0) & (i + a < shape[0]) & (j + b >= 0) & (j + b < shape[1])
            (sources,) = np.nonzero(kept)
            places = sources, sources + a * shape[1] + b
            rates += sparse.csr_array((rate[kept], places), shape=rates.shape)
            exits += (rate * (i + a == shape[0]))[:, None] * np.c_[y < -gap / 2, y > -gap / 2]
        return fate(rates, exits, int(np.hypot(x - start[0], y - start[1]).argmin()))
