"""Statistics and sensitivities, against closed forms, transforms and the master equation."""

import functools

import numpy as np
import pytest

import sdegen
from problems.case import errors, solve
from problems.statistics import STATISTICS, TOLERANCES

LOOSER = 2  # than the problems' own tolerances

# Cases share models, and even a build that the cache holds repeats the symbolic stages.
build = functools.cache(sdegen.build)


@functools.cache
def solved(name):
    """At a high confidence, as each of some eighty values must be within the tolerance."""
    case, tolerance = STATISTICS[name], LOOSER * TOLERANCES[name]
    return solve(build(case.model), case, tolerance, confidence=0.9999, seed=1, threads=1)


@pytest.mark.parametrize("name", STATISTICS)
def test_a_case_meets_its_tolerance_and_its_error_bars_with_no_note(name):
    case, result = STATISTICS[name], solved(name)
    assert result.converged and not result.notes, result
    assert result.mean.keys() == case.truth.keys()
    scale = np.abs(list(case.truth.values())) if case.tolerance_keyword == "rtol" else 1
    allowed = LOOSER * TOLERANCES[name] * scale
    bars = np.array([result.error[row] for row in case.truth])
    # The margin on the bars is for the rounding of the true values.
    within = errors(result, case) <= np.minimum(allowed, bars + 1e-3 * allowed)
    assert within.all(), f"{result}\n{case.truth}"


@pytest.mark.parametrize("name", ["fano factor", "count quantiles"])
def test_statistics_of_an_exact_network_have_no_bias_from_steps(name):
    assert not np.any(list(solved(name).bias.values()))


def test_a_quantile_of_a_count_is_that_very_count():
    assert not errors(solved("count quantiles"), STATISTICS["count quantiles"]).any()
