"""The turned variates of a bridge stay independent, and the middle one gives its area."""

import numpy as np
import pytest

from sdegen.runtime.execution.areas import turning_steps


def turned(times):
    """Row n is node n's variate, as a sum of those that were drawn."""
    rows = np.eye(len(times))
    for node, left, right, *shares in turning_steps(times, 0, len(times) - 1):
        rows[int(node)] = shares @ rows[[int(left), int(right), int(node)]]
    return rows


def bridged(times, variates, left, right, path):
    if (middle := (left + right) // 2) > left:
        share = (times[middle] - times[left]) / (times[right] - times[left])
        deviation = np.sqrt((times[middle] - times[left]) * (1 - share))
        path[middle] = (1 - share) * path[left] + share * path[right] + deviation * variates[middle]
        bridged(times, variates, left, middle, path)
        bridged(times, variates, middle, right, path)
    return path


@pytest.mark.parametrize("intervals", [1, 2, 3, 5, 8, 13, 64])
@pytest.mark.parametrize("power", [1, 3])
def test_the_middle_variate_gives_the_area(intervals, power):
    times = 2 + 5 * np.linspace(0, 1, intervals + 1) ** power
    variates = turned(times)
    assert variates @ variates.T == pytest.approx(np.eye(intervals + 1), abs=1e-12)
    path = bridged(times, variates, 0, intervals, np.zeros(variates.shape))
    area = np.diff(times) @ (path[1:] + path[:-1]) / 2
    share = 1 if intervals <= 8 else 63 / 64 if power == 1 else 0.9
    assert area[intervals // 2] ** 2 >= share * (area @ area) - 1e-9
