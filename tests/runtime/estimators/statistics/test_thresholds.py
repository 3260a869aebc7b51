"""A finite difference gives the slope at the value itself, however near a kink or a jump it is."""

import math

import pytest
import sympy as sp
from scipy.stats import norm
from sympy.stats import Bernoulli, Normal

import sdegen
from problems.coverage import measure_coverage
from problems.traps.statistics import STATISTICS, TOLERANCES
from sdegen import SDE, at, dt, first_time, running_max, running_min, t, table, when, wiener
from sdegen.stats import sensitivity

x, y, k = sp.symbols("x y k")
dW = wiener("W")
GAP = 0.01  # from each threshold
AT_BARRIER = 2 * norm.pdf(GAP)  # the slope of the chance to survive, by reflection
SURVIVES = running_min(x) > 1
ATOL = 0.15  # a difference that straddled its threshold would be off by 0.2 or more

BESIDE = {
    "a barrier, by its level": ({x: dW}, [0], running_max(x) < k, k, AT_BARRIER, {k: GAP}),
    "a barrier, from a start of 0": ({x: dW}, [0], running_max(x) < GAP, x, -AT_BARRIER, {}),
    "a first time": (
        {x: dW},
        [1 + GAP],
        first_time(sp.log(1 + x**2) <= math.log(2)) > t,
        x,
        AT_BARRIER,
        {},
    ),
    "a narrow start": ({x: dW}, [Normal("Z", 1 + GAP, 1e-3)], SURVIVES, x, AT_BARRIER, {}),
    "one of two starts": (
        {x: dW},
        [1 + GAP + 9 * Bernoulli("B", 0.5)],
        SURVIVES,
        x,
        AT_BARRIER / 2,
        {},
    ),
    "the end of a switch": (
        {x: sp.Piecewise((1, t < k), (0, True)) * dt + dW},
        [0],
        x,
        k,
        1,
        {k: 1 - GAP},
    ),
    "a kink in a parameter": (
        {x: 2 * sp.Max(k, 1) * dt + dW},
        [0],
        x > 2,
        k,
        2 * norm.pdf(2 * GAP),
        {k: 1 + GAP},
    ),
    "a table's knot": (
        {x: table("f", [0, 1, 2], [0, 0, 2])(k) * dt + dW},
        [0],
        x > 0,
        k,
        2 * norm.pdf(2 * GAP),
        {k: 1 + GAP},
    ),
    "a whole number": ({x: sp.floor(k) * dt + dW}, [0], x, k, 0, {k: 3 + GAP}),
}


def slope(equations, initial, value, by, call=None, **keywords):
    model = SDE(
        equations, initial=initial, observables={"slope": sensitivity(value, by)}, **keywords
    )
    result = sdegen.build(model).estimate(1, atol=ATOL, seed=1, threads=1, **(call or {}))
    assert result.converged
    return result.mean["slope"][0]


@pytest.mark.parametrize("name", BESIDE)
def test_beside_a_threshold(name):
    *model, truth, parameters = BESIDE[name]
    assert slope(*model, parameters=parameters) == pytest.approx(truth, abs=ATOL)


@pytest.mark.parametrize(
    "name", ["delta at a barrier", "gamma at a barrier", "last dose", "excess count"]
)
def test_a_trap_meets_its_tolerance_with_no_note(name):
    case = STATISTICS[name]
    coverage = measure_coverage(
        sdegen.build(case.model), case, TOLERANCES[name], range(1), threads=1
    )
    assert (coverage.within, coverage.quiet) == (1, 1)


@pytest.mark.parametrize("call", [{"dt": 0.1}, {"scheme": "euler"}])
def test_with_other_steps(call):
    assert slope({x: dW}, [1 + GAP], SURVIVES, x, call) == pytest.approx(AT_BARRIER, abs=ATOL)


def test_a_level_just_inside_a_wall():
    found = slope({x: dW}, [1], x < k, k, parameters={k: 1 + GAP}, walls={x: (1, None)})
    assert found == pytest.approx(AT_BARRIER, abs=ATOL)


def test_a_reset_to_just_above_a_stop():
    events = [at(0.5, {x: k}), when(x <= 1, {y: 1}, stop=True)]
    found = slope({x: dW, y: 0}, [9, 0], y, k, parameters={k: 1 + GAP}, events=events)
    assert found == pytest.approx(-2 * norm.pdf(GAP, scale=math.sqrt(0.5)), abs=ATOL)


@pytest.mark.parametrize(("time", "truth"), [(0.999, 0.999), (1, 1), (1.001, 0)])
def test_a_dose_about_the_output_time_counts_as_it_does_there(time, truth):
    keywords = {"parameters": {k: 0.5}, "events": [at(k, {x: x + 1})]}
    found = slope({x: -x * dt + 0.3 * dW}, [0], x, k, {"params": {"k": time}}, **keywords)
    assert found == pytest.approx(truth, abs=ATOL)


def test_two_events_that_are_about_to_trade_places():
    events = [at(k, {x: x + 1}), at(0.5, {x: 2 * x})]
    assert slope({x: dW}, [1], x, k, parameters={k: 0.501}, events=events) == pytest.approx(
        0, abs=ATOL
    )


def test_a_clock_that_has_just_fired_and_reset_itself():
    events = [when(y >= 1, {y: y - 1, x: x + 0.3})]
    found = slope({x: dW, y: k * dt}, [0, 0], x, k, parameters={k: 2.001}, events=events)
    assert found == pytest.approx(0, abs=ATOL)
