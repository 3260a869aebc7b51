"""A Numba Euler loop for a neuron's mean interval, at the cheapest settings that meet a tolerance.

python -m benchmarks.peers.numba_passage TOLERANCE [--shifted]

The settings are picked with the answer known, and the time to find them is not counted.
"""

import argparse
import math

import numba
import numpy as np
from scipy.linalg import solve_banded

from problems.events.neurons import NEURONS, RESET, REST, SIGMA, TAU, THRESHOLD

TRUE_VALUE = NEURONS["interspike interval"].truth["interval"][0]

# (tolerance, whether the threshold is shifted): (step, paths), the cheapest whose bias plus 2.58
# standard deviations is within the tolerance.
SETTINGS: dict[tuple[float, bool], tuple[float, int]] = {
    (1, False): (2**-9, 75_261),
    (1, True): (2**-3, 38_498),
    (0.5, False): (2**-11, 300_424),
    (0.5, True): (2**-4, 154_553),
}

_QUANTILE = 2.58
_STEPS = tuple(2 ** (-power / 2) for power in range(-4, 29))
# A walk overshoots by this many deviations of a step (Broadie, Glasserman and Kou). Lowering the
# threshold as much raises the weak order from 1/2 to 1.
_OVERSHOOT = 0.5826
_FLOOR = RESET - 5  # no path falls so far
_REACH = 8  # of one step, in deviations


def _threshold(step: float, shifted: bool) -> float:
    return THRESHOLD - shifted * _OVERSHOOT * SIGMA * math.sqrt(step)


@numba.njit(fastmath=True, error_model="numpy")
def _count_steps(paths: int, step: float, threshold: float, rng: np.random.Generator) -> int:
    keep, pull, noise = 1 - step / TAU, REST * step / TAU, SIGMA * math.sqrt(step)
    steps = 0
    for _ in range(paths):
        v = RESET
        while v < threshold:
            v = keep * v + (pull + noise * rng.standard_normal())
            steps += 1
    return steps


def mean_interval(step: float, paths: int, shifted: bool, seed: int = 0) -> float:
    """By testing the threshold after each step."""
    rng = np.random.Generator(np.random.SFC64(seed))
    return _count_steps(paths, step, _threshold(step, shifted), rng) * step / paths


def moments(step: float, shifted: bool) -> tuple[float, float]:
    """The mean and the standard deviation of one path's interval, without sampling error.

    The loop is a Markov chain on the line, so each moment of its count of steps solves an integral
    equation, here by the midpoint rule.
    """
    noise, cells = SIGMA * math.sqrt(step), 8  # to a deviation
    grid = np.arange(_threshold(step, shifted) - noise / cells / 2, _FLOOR, -noise / cells)[::-1]
    centres = grid + (REST - grid) * step / TAU
    band = math.ceil(cells * (_REACH + np.max(abs(centres - grid)) / noise))
    offsets = np.arange(-band, band + 1)[:, None]
    origins = np.clip(np.arange(len(grid)) + offsets, 0, len(grid) - 1)
    system = -np.exp(-(((grid - centres[origins]) / noise) ** 2) / 2) / math.sqrt(math.tau) / cells
    system[band] += 1
    first = solve_banded((band, band), system, np.ones_like(grid))
    second = solve_banded((band, band), system, 2 * first - 1)
    mean, square = (np.interp(RESET, grid, moment) for moment in (first, second))
    return float(step * mean), step * math.sqrt(square - mean**2)


def cheapest_settings(tolerance: float, shifted: bool) -> tuple[float, int]:
    """The step and paths with the fewest steps in all whose error bound is within the tolerance."""
    choices = []
    for step in _STEPS:
        mean, deviation = moments(step, shifted)
        if (room := tolerance - abs(mean - TRUE_VALUE)) > 0:
            choices.append((step, math.ceil((_QUANTILE * deviation / room) ** 2)))
        if room > 0.9 * tolerance:  # shorter steps can save no more than they cost
            break
    return min(choices, key=lambda choice: choice[1] / choice[0])


def main() -> None:
    """Print the cheapest settings for one tolerance."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tolerance", type=float)
    parser.add_argument("--shifted", action="store_true")
    arguments = parser.parse_args()
    step, paths = cheapest_settings(arguments.tolerance, arguments.shifted)
    print(f"steps of 2^{math.log2(step):g} by {paths} paths")


if __name__ == "__main__":
    main()
