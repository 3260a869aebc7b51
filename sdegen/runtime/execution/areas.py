"""Turns the normal variates of a bridge, so that the middle one gives the area under it.

A time integral of a path then rests on two variates, where it would rest a little on each. Sobol
points gain most from that. A rotation of independent normal variates leaves them so.
"""

import math

import numpy as np

from ...common.description import Array

_DEPTH = 3  # of halvings. Finer nodes hold a 64th of the variance of the bridge's area.

Turn = tuple[int, int, float, float]  # two nodes, a cosine and a sine


def turning_steps(times: Array, left: int, right: int) -> Array:
    """Rows of `BridgeStep`, to be taken before the bridge between these two piers."""
    turns: list[Turn] = []
    span = times[right] - times[left]

    def merged(one: tuple[int, float], other: tuple[int, float]) -> tuple[int, float]:
        """Each is a node, and the area that a unit of its variate adds."""
        if not (one[1] and other[1]):
            return one if one[1] else other
        area = math.hypot(one[1], other[1])
        turns.append((one[0], other[0], one[1] / area, other[1] / area))
        return one[0], area

    def between(left: int, right: int, depth: int) -> tuple[int, float]:
        middle = (left + right) // 2
        if middle == left or not depth:
            return middle, 0.0
        before, after = (np.diff(times[[left, middle, right]]) / span).tolist()
        tent = middle, math.sqrt(before * after * (before + after)) / 2
        halves = between(left, middle, depth - 1), between(middle, right, depth - 1)
        return merged(tent, merged(*sorted(halves, key=lambda half: -half[1])))

    if span > 0:
        between(left, right, _DEPTH)
    steps = []
    for one, other, cosine, sine in reversed(turns):  # a rotation, as two steps in place
        steps += [
            (one, other, other, -sine, 0, cosine),
            (other, one, one, sine / cosine, 0, 1 / cosine),
        ]
    return np.array(steps, dtype=float).reshape(-1, 6)
