"""Times and counts that differ only by rounding are equal."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from sympy.stats import Poisson

import sdegen
from sdegen import SDE, at, dt, every, first_time, poisson, t, table, when, wiener

x, y, z, n, last, due, timer, log = sp.symbols("x y z n last due timer log")
period, size, edge = sp.symbols("period size edge")
dW = wiener("W")
STEPS = [{}, {"dt": 0.07}, {"dt": 0.1, "sampling": "sobol"}, {"dt": 1e4, "scheme": "euler"}]


def indicator(condition):
    return sp.Piecewise((1, condition), (0, True))


@pytest.fixture(scope="module")
def clocks():
    """Three ways to fire once a period, each counted. `log` has the order of the last instant."""
    counts = sp.symbols("c0:3")
    logged = [{c: c + 1, log: sp.Mod(10 * log + k, 10**4)} for k, c in enumerate(counts, 2)]
    model = SDE(
        {x: -0.001 * x * dt + 0.01 * dW, timer: 3 * dt}
        | dict.fromkeys([last, due, log, *counts], 0),
        initial={x: 0, timer: 0, last: 0, due: period, log: 0} | dict.fromkeys(counts, 0),
        parameters={period: 1},
        events=[
            every(period, {log: 1}),
            when((t >= last + period) & (x < 100), {last: t} | logged[0]),
            when(due - t <= 0, {due: due + period} | logged[1]),
            when(timer >= 3 * period, {timer: 0} | logged[2]),
        ],
        observables={"fresh": t - last <= 0},
    )
    return sdegen.build(model)


@pytest.mark.parametrize("steps", STEPS, ids=str)
@pytest.mark.parametrize("length", [12, 0.1, 1 / 3, 1 / 365, 0.7, math.pi], ids=str)
def test_firings_that_follow_one_from_another_do_not_drift(clocks, length, steps):
    turns = np.array([1, 3, 10, 77, 1000])
    drawn = clocks.sample(turns * length, paths=2, params={"period": length}, seed=1, **steps)
    for name in "c0", "c1", "c2":
        assert (drawn[name] == turns).all(), name
    assert (drawn["log"] == 1234).all() and drawn["fresh"].all()


def test_legs_end_on_those_firings_too(clocks):
    keywords = {"paths": 3, "params": {"period": 0.1}, "dt": 0.03, "seed": 1}
    times = [0.3, 0.7, 20]
    whole, paths = clocks.sample(times, **keywords), clocks.start(**keywords)
    for k, time in enumerate(times):
        paths.advance(time)
        assert all((paths[name] == whole[name][:, k]).all() for name in ("x", "c0", "c2", "last"))


@pytest.mark.parametrize("steps", STEPS, ids=str)
def test_a_state_whose_noise_is_switched_off_keeps_time(steps):
    model = SDE(
        {x: dt / 3 + size * dW, n: 0},
        initial=[0, 0],
        parameters={size: 1},
        events=[when(x >= 0.1, {x: 0, n: n + 1})],
    )
    turns = np.array([1, 7, 500])
    drawn = sdegen.build(model).sample(0.3 * turns, paths=2, params={"size": 0}, **steps)
    assert (drawn["n"] == turns).all()


def test_an_observable_sees_the_output_time_that_was_meant():
    observables = {"turns": sp.floor(t / 0.1), "due": t >= 3 * 0.1, "past": t > 0.7 - 0.4}
    drawn = sdegen.build(SDE({x: dW}, initial=[0], observables=observables)).sample(0.3, paths=1)
    assert [drawn[name].item() for name in observables] == [3, 1, 0]


WINDOWS = {
    "closes": (t <= edge, True),
    "has closed": (t < edge, False),
    "opens": (t >= edge, True),
    "closes after an event": (t - last <= edge / 2, True),
    "has closed after an event": (t - last < edge / 2, False),
    "closes by a timer": (timer <= edge, True),
    "has closed by a timer": (timer < edge, False),
    "closes on a curve": (t * sp.exp(t) <= edge * sp.exp(edge), True),
    "is one instant": (sp.Eq(t, edge), True),
}


@pytest.fixture(scope="module")
def windows():
    """x is 0 until an event at the edge raises it to 1."""
    seen = {name: first_time(test & (x >= 1)) <= t for name, (test, _) in WINDOWS.items()}
    model = SDE(
        {x: 0, timer: dt, last: 0, n: 0, log: 0},
        initial=[0] * 5,
        parameters={edge: 0.5, period: 0.5},
        events=[
            when(t > edge, {n: n + 1, log: x}),
            at(edge / 2, {last: t}),
            at(period, {x: 1}),
        ],
        observables=seen | {"too late": first_time((t > edge) & (x < 1)) <= t},
    )
    return sdegen.build(model)


@pytest.mark.parametrize("steps", STEPS, ids=str)
@pytest.mark.parametrize(("end", "event"), [(0.5, 0.5), (0.3, 3 * 0.1), (3 * 0.1, 0.3), (0.7, 0.7)])
def test_a_window_holds_its_last_instant_if_it_says_so(windows, end, event, steps):
    drawn = windows.sample([end, 1], paths=1, params={"edge": end, "period": event}, **steps)
    truth = {name: holds for name, (_, holds) in WINDOWS.items()}
    truth |= {"too late": 0, "n": 1, "log": 1}
    assert {name: drawn[name][0].tolist() for name in truth} == {
        name: [holds, holds] for name, holds in truth.items()
    }


@pytest.fixture(scope="module", params=["exact", "stepped"])
def population(request):
    """x is the count n over `size`. Its rates vanish at 0 and at 1, and it has no bounds."""
    pace = 1 if request.param == "exact" else 1 + t / 10
    birth = poisson("birth", pace * size * x * (1 - x) * 2)
    pairs = poisson("pairs", x * (size * x - 1))
    death = poisson("death", size * x)
    arrival = poisson("arrival", sp.expand(pace * (1 - n / size)))
    change = birth + arrival - death - 2 * pairs
    model = SDE(
        {x: change / size, n: change},
        initial=[3 / size, 3],
        parameters={size: 10},
        observables={
            "empty": x <= 0,
            "five": sp.Eq(x, 5 / size),
            "under": size * x < 7,
            "share": n / size >= 7 / size,
            "floor": sp.floor(size * x),
            "odd": sp.Mod(size * x, 2) >= 1,
            "died": first_time(x <= 0) <= t,
            "died by count": first_time(n <= 0) <= t,
        },
    )
    return sdegen.build(model)


@pytest.mark.parametrize("people", [10, 49, 100, 107])
def test_a_sum_of_fractions_follows_its_count(population, people):
    drawn = population.sample([0.5, 2], paths=400, params={"size": people}, seed=1)
    count = drawn["n"]
    assert (drawn["x"] == count / people)[count != 3].all()  # the start is as it was computed
    truth = {"empty": count == 0, "five": count == 5, "under": count < 7, "share": count >= 7}
    truth |= {"floor": count, "odd": count % 2, "died": drawn["died by count"]}
    for name, values in truth.items():
        assert values.any() and (drawn[name] == values).all(), name


@pytest.fixture(scope="module")
def purse():
    model = SDE(
        {x: 0, y: size * (Poisson("K", 2) * poisson("in", 1) - poisson("out", 3)), n: 0},
        initial=[0, 0, 0],
        parameters={size: 0.1, edge: 0.03},
        events=[every(1, {x: x + size - edge}), when(x >= 700 * (size - edge), {n: t}, once=True)],
        observables={"turns": y / size, "zero": sp.Eq(y, 0)},
    )
    return sdegen.build(model)


@pytest.mark.parametrize(
    ("gain", "loss"), [("1/10", "3/100"), ("1/3", "1/7"), ("1/1000000007", "0")]
)
def test_assignments_of_several_amounts_add_up_exactly(purse, gain, loss):
    gain, loss = Fraction(gain), Fraction(loss)
    params = {"size": float(gain), "edge": float(loss)}
    drawn = purse.sample(1000, paths=2, params=params, seed=1)
    assert (drawn["x"] == float(1000 * (gain - loss))).all() and (drawn["n"] == 700).all()


@pytest.mark.parametrize("unit", [0.1, math.pi, 1 / 6.022e23, 1e-9 / math.e])
def test_random_multiples_of_any_unit_come_back_to_zero(purse, unit):
    drawn = purse.sample(5, paths=2000, params={"size": unit, "edge": 0}, seed=1)
    level = drawn["turns"].round() == 0
    assert level.any() and (drawn["zero"] == level).all()


@pytest.mark.parametrize("steps", [{"dt": 0.3}, {"dt": 0.01, "scheme": "euler"}, {}], ids=str)
def test_of_thresholds_that_are_met_together_the_first_in_the_list_wins(steps):
    gain = 0.03 * dt + 0.25 * dW
    model = SDE(
        {x: x * gain, y: y * gain, z: z * gain, n: 0},
        initial=[100, 700, 0.3, 0],
        events=[
            when(y >= 840, {n: 1}, stop=True),
            when(x > 120, {n: 2}, stop=True),
            when(sp.log(z) >= math.log(0.36), {n: 3}, stop=True),
        ],
    )
    assert set(sdegen.build(model).sample(1, paths=5000, seed=1, **steps)["n"][:, 0]) == {0, 1}


@pytest.mark.parametrize("steps", [{"dt": 0.1}, {"dt": 5}, {}], ids=str)
def test_what_is_only_touched_holds_for_no_time(steps):
    g = table("g", [-1, 0, 0.5, 1], [0, 2, -1, 1], kind="step")
    rates = {
        x: g(sp.sin(4 * t)),
        y: g(sp.cos(sp.pi * t)),
        z: indicator(sp.sin(3 * t) >= 1) + indicator(t**2 - t + 0.25 <= 0),
    }
    model = SDE({state: rate * dt for state, rate in rates.items()}, initial=[0, 0, 0])
    drawn = sdegen.build(model).sample(2, paths=1, **steps)
    # The phase 4t runs to 8: it spends three times π/6 where g is 2, and the rest above 1/2 at -1.
    high = 2 * math.pi / 3 + 8 - 2 * math.pi - math.pi / 6
    assert drawn["x"][0] == pytest.approx((math.pi - high) / 4, abs=1e-6)
    assert [drawn["y"][0], drawn["z"][0]] == pytest.approx([0, 0], abs=1e-6)


def test_a_time_that_never_comes_can_be_rounded_up():
    day = sp.Min(sp.ceiling(first_time(x > edge)), 3)
    model = SDE({x: dt}, initial=[0], parameters={edge: 1.5}, observables={"day": day})
    solver = sdegen.build(model)
    assert solver.sample(2, paths=1)["day"] == 2
    assert solver.sample(2, paths=1, params={"edge": 9})["day"] == 3
