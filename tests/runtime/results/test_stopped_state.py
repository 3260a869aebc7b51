"""A state that is observed on the threshold that stopped it."""

import math

import pytest
from sympy import Max, exp, symbols
from sympy.stats import Uniform

import sdegen
from sdegen import SDE, dt, t, when, wiener

x, top = symbols("x top")
RUN = {"paths": 2000, "dt": 0.25, "seed": 1, "params": {"top": 1.5}}


@pytest.fixture(scope="module")
def stopping(shared_cache):
    model = SDE(
        {x: dt + wiener("W")},
        initial={x: Uniform("start", 0, 1)},
        parameters={top: 1},
        events=[when(2 * x >= top + 1, stop=True)],
        observables={"x": x, "grown": top * exp(x), "late": x * Max(t - 1000, 0)},
    )
    return sdegen.build(model, name="stopping")


def test_it_draws_no_caution_but_a_rare_event_beside_it_does(stopping):
    result = stopping.estimate(math.inf, initial={x: 0}, **RUN)
    assert result.mean["x"] == pytest.approx([1.25])
    assert result.mean["grown"] == pytest.approx([1.5 * math.exp(1.25)])
    (note,) = result.notes
    assert "for 'late' at t = inf, every path gave the same value" in note


@pytest.mark.parametrize("changes", [{"times": 100, "initial": {x: 0}}, {"times": math.inf}])
def test_it_does_where_a_rare_path_may_still_run_or_start_beyond(stopping, changes):
    (note,) = stopping.estimate(observables=["x"], **RUN, **changes).notes
    assert "every path gave the same value" in note
