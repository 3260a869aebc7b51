"""Events, walls and quantities that cannot be built, and how the others are shown."""

import copy

import pytest
import sympy as sp

from sdegen import (
    SDE,
    ModelError,
    at,
    dt,
    every,
    first_time,
    running_max,
    t,
    time_integral,
    value_at,
    when,
    wiener,
)
from sdegen.driver import derivation_of
from sdegen.listing.compose import listing

x, y, k, other = sp.symbols("x y k other")
dW = wiener("W")


def model(**keywords):
    return SDE({x: dW, y: x * dt}, initial=[0, 0], parameters={k: 1}, **keywords)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"events": [when(x > 1, {k: 0})]}, r"event 1 \(when x > 1\).*'k', which is not a state"),
        ({"events": [when(x > 1, {x + y: 0})]}, "event 1 .* assigns to states alone"),
        ({"events": [at(1, {x: 0}), at(2, {x: other})]}, r"event 2 \(at 2\).*'other'"),
        ({"events": [at(1, {x: dW})]}, "event 1 .* dt and dW belong only in differentials"),
        ({"events": [at(y, {x: 0})]}, "A time of event 1 .* only numbers and parameters"),
        ({"events": [when(x > 1)]}, "event 1 .* does nothing"),
        ({"events": [when(x == 1, stop=True)]}, "event 1 .* Python value False.*x >= 1"),
        ({"events": [when(sp.Symbol("x", positive=True) <= 0, stop=True)]}, "decided .* event 1"),
        ({"events": [when(x - 1, stop=True)]}, "event 1 .* must be a condition"),
        ({"events": [when(sp.Eq(x, 1), stop=True)]}, "event 1 .* equality.*>= or <="),
        ({"events": [when(x > 1, {y: 0})]}, "event 1 .* infinitely often.*once=True or stop=True"),
        ({"events": [when(x > k, {x: k})]}, "event 1 .* infinitely often"),
        ({"events": [when(sp.floor(x) > 2, stop=True)]}, r"event 1 .* floor\(x\).*Count the turns"),
        (
            {"events": [every(0, {x: 0})]},
            r"period of event 1 \(every 0\) is 0. It must be positive",
        ),
        ({"events": [every(-k, {x: 0})]}, "period of event 1 .* is -1"),
        ({"events": [(x > 1, {x: 0})]}, "a list of when"),
        ({"events": [when(running_max(x) > 1, stop=True)]}, "event 1 .* only in an observable"),
        ({"events": [at(1, {y: time_integral(x)})]}, "event 1 .* only in an observable"),
        ({"walls": {x: (1, None)}}, "'x' is 0, outside its wall at 1"),
        ({"walls": {x: (1, -1)}}, "The walls of 'x' .* lower one must come first"),
        ({"walls": {x: (y, None)}}, "A wall of 'x' .* only numbers and parameters"),
        ({"walls": {k: (0, 1)}}, "walls names 'k', which is not a state"),
        ({"observables": {"a": value_at(x, y)}}, "'a' .* must be a number, an expression of param"),
        ({"observables": {"a": value_at(x, t - 1)}}, "'a' .* must be a number"),
        ({"observables": {"a": first_time(sp.Eq(x, 1))}}, r"first_time\(Eq\(x, 1\)\) .* equality"),
        ({"observables": {"a": first_time(sp.Eq(running_max(x), 1))}}, "equality.*>= or <="),
        ({"observables": {"a": first_time(sp.Eq(running_max(y), 1))}}, "equality.*>= or <="),
        ({"observables": {"a": running_max(other)}}, "'a' uses the symbol 'other'"),
    ],
)
def test_what_cannot_be_built_is_named_with_its_fix(keywords, message):
    with pytest.raises(ModelError, match=message):
        derivation_of(model(**keywords))


def test_a_quantity_cannot_stand_in_a_differential():
    with pytest.raises(ModelError, match=r"differential of 'x' uses running_max\(x\)"):
        SDE({x: running_max(x) * dt}, initial=[0])


def test_sympy_does_not_fold_a_choice_out_of_a_quantity():
    occupation = time_integral(sp.Piecewise((1, x > 0), (0, True)))
    ito = derivation_of(model(observables={"mostly": occupation > t / 2})).ito
    assert ito.model.observables["mostly"].free_symbols == {ito.model.states[2], t}


def test_sums_substitutions_and_copies_reach_into_a_quantity():
    total = sp.Sum(value_at(x, other / 2), (other, 1, 2)).doit()
    assert total == value_at(x, sp.S.Half) + value_at(x, 1) == copy.deepcopy(total)


def test_an_integrand_sets_no_bound():
    assert not derivation_of(model(observables={"a": time_integral(sp.sqrt(x))})).ito.bounds


def test_events_and_walls_are_shown():
    sde = model(
        walls={x: (-k, None)},
        events=[when(x >= 1, {x: 0}, once=True), every(k, {y: 0}, start=0), at([1, 2], stop=True)],
        observables={"peak": running_max(y)},
    )
    lines = [
        "x reflects at -k",
        "when x >= 1: x ← 0, once",
        "every k from 0: y ← 0",
        "at 1, 2: stop",
    ]
    shown = listing(derivation_of(sde))
    assert all(line in shown and line in repr(sde) for line in lines)
    assert "a parabola follows running_max(y)" in shown
    assert r"\text{ when }x \geq 1: x \gets 0" in sde._repr_latex_()
    assert r"\text{every }k\text{ from }0" in listing(derivation_of(sde), latex=True)
