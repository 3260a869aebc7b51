"""The problems with tables, one of which is the example."""

import pytest

import sdegen
from problems.case import errors, solve
from problems.tables import TABLES, TOLERANCES


@pytest.mark.parametrize("name", TABLES)
def test_it_meets_its_tolerance(name):
    case, tolerance = TABLES[name], 3 * TOLERANCES[name]
    result = solve(sdegen.build(case.model), case, tolerance, seed=1, threads=1)
    assert result.converged and not result.notes
    assert errors(result, case).max() <= tolerance
    assert result.steps.max() < 5000
