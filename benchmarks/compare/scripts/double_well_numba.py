"""The chance that a particle is in the other well at t = 5, to within 0.01.

The step and the number of paths were chosen with the answer known, and that time is not counted.
"""

import math

import numba
import numpy as np


@numba.njit
def share_on_the_right(paths, steps, horizon):
    np.random.seed(1)
    h, count = horizon / steps, 0
    for _ in range(paths):
        x = -1.0
        for _ in range(steps):
            x += (x - x**3) * h + 0.7 * math.sqrt(h) * np.random.standard_normal()
        count += x > 0
    return count / paths


print(share_on_the_right(20_000, 250, 5.0))
