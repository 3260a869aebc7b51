"""A quick part of the coverage benchmark's events, and of benchmarks/event_order.py."""

import pytest

import sdegen
from problems.coverage import measure_coverage
from problems.events import EVENTS, TOLERANCES
from problems.events.quantities import QUANTITIES, observing
from problems.events.varying import VARYING
from problems.weak_order import measure_errors, order

# Each of these would cost a build, and other cases check the same closed form or the same code.
LEFT_OUT = {"interspike interval", "single barrier", "price floor", *QUANTITIES}
LOOSER = 3  # than the problems' own tolerances


def assert_met(case, tolerance):
    solver = sdegen.build(case.model)
    # Some sixty means are checked in this file, so each needs more than the usual confidence.
    coverage = measure_coverage(solver, case, tolerance, range(1), confidence=0.9999)
    assert coverage == (1, 1, 1)


@pytest.mark.parametrize("name", [name for name in EVENTS if name not in LEFT_OUT])
def test_each_kind_meets_its_tolerance_with_no_note(name):
    assert_met(EVENTS[name], LOOSER * TOLERANCES[name])


def test_quantities_of_the_path_meet_their_tolerance_together():
    assert_met(observing(), LOOSER * max(TOLERANCES[name] for name in QUANTITIES))


@pytest.mark.parametrize(
    ("name", "paths"), [("barrier", 2**22), ("passage time", 2**22), ("wall", 2**18)]
)
def test_the_weak_order_is_at_least_one(name, paths):
    # Euler's slope nears 1 only at steps too short for a quick test.
    errors = measure_errors(VARYING[name], "taylor2", [1 / 4, 1 / 16], paths)
    assert all(error.clear for error in errors), errors
    assert order(errors) >= 1, errors
