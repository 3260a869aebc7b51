"""The schemes have weak order 1 and 2 under noises that do not commute."""

import numpy as np
import pytest

import sdegen
from problems.standard import STANDARD

CASE = STANDARD["noncommutative"]

# Paths by number of steps. On this linear problem each scheme's second moments follow a matrix
# recursion, which gives slopes of 1.06 and 2.11 for E XY, and a bias of 20 standard errors or more.
RUNS = {"euler": {8: 1e6, 16: 1e6, 32: 2e6}, "taylor2": {2: 2e6, 4: 1e7, 8: 4e7}}


@pytest.mark.parametrize("noise", ["normal", "three-point"])
@pytest.mark.parametrize(("scheme", "order"), [("euler", 1), ("taylor2", 2)])
def test_slope_of_the_error(scheme, order, noise):
    solver, errors = sdegen.build(CASE.model), []
    for steps, paths in RUNS[scheme].items():
        result = solver.estimate(
            CASE.times, dt=1 / steps, paths=paths, scheme=scheme, noise=noise, seed=steps
        )
        errors.append(abs(result.mean["xy"][0] - CASE.truth["xy"][0]))
        assert errors[-1] > 15 * result.stderr["xy"][0]  # or else the slope would measure noise
    slope = -np.polyfit(np.log(list(RUNS[scheme])), np.log(errors), 1)[0]
    assert slope == pytest.approx(order, abs=0.25)
