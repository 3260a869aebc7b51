"""Each rare problem against its true value, on one seed. The coverage benchmark runs many."""

import pytest

import sdegen
from problems.case import entries, errors, solve
from problems.rare import RARE, TOLERANCES

# These repeat the mechanism of another, and are left to the benchmark.
LEFT_OUT = {"kramers 12 kT", "geometric basket tail", "far ruin", "tandem overflow", "two exits"}
LEFT_OUT |= {"two channels", "quiet neuron", "settled tail", "escape by a time"}
# A run is a few dozen populations at the least, which reach about 10% anyway.
LOOSER = 2


@pytest.mark.parametrize("name", [name for name in RARE if name not in LEFT_OUT])
def test_the_true_value_is_within_the_error(name):
    case = RARE[name]
    result = solve(sdegen.build(case.model), case, LOOSER * TOLERANCES[name], seed=1, threads=1)
    assert result.converged
    assert result.notes == []
    assert {event["observable"] for event in result.rare} == {*case.truth}
    # At 99% each, one of these would miss now and then. Half as much again is four deviations.
    assert (errors(result, case) < 1.5 * entries(result.error, case)).all()
