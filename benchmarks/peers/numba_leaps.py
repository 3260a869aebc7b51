"""Midpoint leaps for the SIR model (Gillespie, 2001), as a Numba loop written out by hand."""

import numba
import numpy as np

from benchmarks.peers.reactions import INFECTION, PEOPLE, RECOVERY

_CONTACT = INFECTION / PEOPLE


@numba.njit(fastmath=True, error_model="numpy")
def _loop(cases: int, horizon: float, steps: int, paths: int, rng: np.random.Generator):
    ends, step = np.empty((2, paths)), horizon / steps
    for path in range(paths):
        s, i = float(PEOPLE - cases), float(cases)
        for _ in range(steps):
            if i == 0:
                break
            infections = 0.5 * step * _CONTACT * s * i
            half_s, half_i = s - infections, i + infections - 0.5 * step * RECOVERY * i
            infections = min(rng.poisson(step * _CONTACT * half_s * half_i), s)
            s, i = s - infections, max(i + infections - rng.poisson(step * RECOVERY * half_i), 0)
        ends[0, path], ends[1, path] = i, PEOPLE - s - i
    return ends


def simulate(
    cases: int, horizon: float, steps: int, paths: int, seed: int
) -> dict[str, np.ndarray]:
    """The counts at the horizon on each path. The first call compiles."""
    rng = np.random.Generator(np.random.SFC64(seed))
    return dict(zip("IR", _loop(cases, float(horizon), steps, paths, rng), strict=True))


@np.errstate(over="ignore", invalid="ignore")  # too few steps diverge
def without_noise(cases: np.ndarray, horizon: float, steps: int) -> dict[str, np.ndarray]:
    """The same method's course from each of these starts."""
    s, i, step = PEOPLE - cases, cases, horizon / steps
    for _ in range(steps):
        infections = 0.5 * step * _CONTACT * s * i
        half_s, half_i = s - infections, i + infections - 0.5 * step * RECOVERY * i
        infections = step * _CONTACT * half_s * half_i
        s, i = s - infections, i + infections - step * RECOVERY * half_i
    return {"I": i, "R": PEOPLE - s - i}
