"""Counting processes: how they mix with the other features, and how they fail."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from sympy.stats import Normal, Poisson

import sdegen
from sdegen import (
    SDE,
    ModelError,
    dt,
    every,
    first_time,
    poisson,
    running_max,
    t,
    time_integral,
    when,
    wiener,
)
from sdegen.driver import derivation_of
from sdegen.listing.compose import listing

x, y, n, m, b, d, power, limit, period, rare = sp.symbols("x y n m b d power limit period rare")
dW = wiener("W")


@pytest.fixture(scope="module")
def exact():
    birth, burst = (
        poisson("birth", b * n**power),
        poisson("burst", sp.Piecewise((2, t > 1), (0, True))),
    )
    model = SDE(
        {n: birth - poisson("death", d * n), m: birth + Poisson("B", 3) * burst},
        initial=[0, 0],
        parameters={b: 2, d: 0, power: 0, limit: 1e300, period: 1e9},
        events=[when(n >= limit, stop=True), every(period, {n: 0})],
        observables={
            "n": n,
            "t": t,
            "bursts": m - n,
            "area": time_integral(n),
            "max": running_max(n),
            "third": sp.Min(first_time(sp.Eq(n, 3)), 100),
        },
    )
    return sdegen.build(model)


def test_a_model_of_jumps_alone_has_no_bias_and_keeps_whole_counts(exact, assert_mean):
    result = exact.estimate([1, 3], rtol=0.02, atol=0.5, seed=1)
    assert result.converged and "levels" not in result.options
    assert not np.any([*result.bias.values()])
    assert exact.estimate(**result.options).mean["n"].tolist() == result.mean["n"].tolist()
    drawn = exact.sample([1, 3, 20], paths=20_000, seed=1)
    assert (drawn["m"] == drawn["m"].round()).all()
    assert_mean(drawn["n"][:, :2] == 2, stats.poisson.pmf(2, [2, 6]))
    assert_mean(drawn["area"], [1, 9, 400])
    assert_mean(drawn["third"][:, 2], 1.5)
    assert not drawn["bursts"][:, 0].any()
    assert_mean(drawn["bursts"][:, 1], 12)


def test_exact_jumps_fire_events_and_stop(exact, assert_mean):
    drawn = exact.sample(math.inf, paths=20_000, params={"limit": 4}, seed=1)
    assert (drawn["n"] == 4).all()
    assert_mean(drawn["t"], 2)
    drawn = exact.sample([1, 2.5], paths=20_000, params={"period": 1}, seed=1)
    assert not drawn["n"][:, 0].any()
    assert_mean(drawn["max"][:, 0], 2)
    assert_mean(drawn["n"][:, 1], 1)


def test_an_exact_trajectory_shows_each_jump(exact):
    nodes = exact.trajectory(1, path=2, params={"b": 10}, seed=1)
    last = exact.sample(1, paths=3, params={"b": 10}, seed=1)["n"][2, 0]
    assert nodes["n"].tolist() == np.repeat(np.arange(last + 1), 2).tolist()
    assert (nodes["t"][1:-1:2] == nodes["t"][2::2]).all()


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"d": -1}, r"rate of the process 'death', d\*n, is -1 at n = 1, d = -1.*Max\(rate, 0\)"),
        ({"power": 2, "b": 50}, "max_steps = 100,000.*may explode"),
    ],
)
def test_a_bad_rate_is_reported_with_its_path_and_state(exact, params, message):
    with pytest.raises(exact.SolverError, match=message) as caught:
        exact.estimate(1, params=params, initial={"n": 1}, max_steps=1e5, seed=1)
    assert caught.value.path == 0 and list(caught.value.state) == ["n", "m"]


@pytest.fixture(scope="module")
def mixed():
    dN = poisson("N", b + d * y)
    size = Normal("J", 0, 1)
    model = SDE(
        {
            x: dW + size * dN,
            y: dt,
            n: size * dN + 1e4 * poisson("R", rare),
            m: dN - 3 * poisson("K", power),
        },
        initial=[0, 0, 0, 0],
        parameters={b: 1, d: 0, rare: 0, power: 0},
        walls={m: (-1, None)},
        observables={"w": (x - n) ** 2, "n": n, "m": m, "over": running_max(n) >= n},
    )
    return sdegen.build(model)


@pytest.mark.parametrize("steps", [{"dt": 1}, {"dt": 0.1, "sampling": "sobol"}], ids=str)
def test_one_size_serves_all_states_and_a_rate_follows_a_moving_one(mixed, steps, assert_mean):
    drawn = mixed.sample(2, paths=20_000, params={"d": 3}, seed=1, **steps)
    assert_mean(drawn["w"], 2)
    assert_mean(drawn["m"], 8)
    assert_mean(drawn["m"] ** 2, 72)
    assert_mean(drawn["n"] ** 2, 8)
    assert drawn["over"].all()


def test_the_jumps_of_a_path_do_not_depend_on_its_steps(mixed):
    coarse, fine = (mixed.sample(2, paths=500, dt=step, seed=1)["n"] for step in (2, 0.03))
    assert (coarse == fine).all()


def test_a_jump_past_a_wall_ends_on_it(mixed):
    assert set(mixed.sample(1, paths=200, params={"b": 0, "power": 1}, seed=1)["m"].flat) == {0, -1}


@pytest.mark.parametrize("given", [{}, {"min_paths": 1000}, {"min_paths": 1000, "dt": 1}], ids=str)
def test_a_rare_jump_is_met_beside_ordinary_noise(mixed, given):
    atol = {"n": 0.2, "w": 1e9, "m": 1, "over": 1}
    result = mixed.estimate(1, params={"rare": 3e-5}, atol=atol, seed=1, **given)
    assert result.mean["n"] == pytest.approx(0.3, abs=0.2)


@pytest.fixture(scope="module")
def seldom():
    model = SDE(
        {x: -d * x * dt, m: b * (m - m**3) * dt + dW, y: m * dt + poisson("N", rare * x)},
        initial={x: 1, m: 0, y: 0},
        parameters={b: 0, d: 0, rare: 1},
        observables={"y": y},
    )
    return sdegen.build(model)


@pytest.mark.parametrize(
    ("params", "steps", "jumps"),
    [
        ({"rare": 0.01, "d": 500}, {}, 0.01 / 500),  # the rate dies away at once
        ({"rare": 1e-5}, {"dt": 0.25}, 1e-5),  # a survey takes many more steps than that
    ],
)
def test_the_first_sample_expects_ten_jumps(seldom, params, steps, jumps):
    result = seldom.estimate(1, params=params, atol=1, max_paths=1.1e6, seed=1, **steps)
    assert result.paths[0] * jumps > 9.5


def test_a_rate_that_turns_negative_is_reported(mixed):
    with pytest.raises(mixed.SolverError, match=r"rate of the process 'N'.* is -"):
        mixed.estimate(2, params={"d": -1}, seed=1)


def test_a_large_network_updates_the_rates_that_a_jump_touches(assert_mean):
    """Molecules hop along a ring, so each one's place is a Poisson count."""
    speed = sdegen.table("speed", [0, 2], [1, 2], kind="step")
    sites = sp.symbols("x0:60")
    hops = [poisson(f"hop {i}", site * speed(t)) for i, site in enumerate(sites)]
    changes = {site: hops[i - 1] - hops[i] for i, site in enumerate(sites)}
    changes[sites[1]] += Poisson("B", 1) * poisson("inflow", rare)
    model = SDE(
        changes,
        initial=[10] + [0] * 59,
        parameters={rare: 0, period: 1e9},
        events=[every(period, {sites[0]: sites[0] + 10})],
        observables={"total": sum(sites)},
    )
    solver = sdegen.build(model)
    assert solver.estimate(1, paths=2).bias["total"] == 0
    drawn = solver.sample([1, 3], paths=4000, params={"period": 2.5}, seed=1)
    assert (drawn["total"] == [10, 20]).all()
    assert_mean(drawn["x2"], 10 * stats.poisson.pmf(2, [1, 4]) + [0, 10 * stats.poisson.pmf(2, 1)])
    assert_mean(solver.sample(2, paths=4000, params={"rare": 3}, seed=1)["total"], 16)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (poisson("N", 1) * dW, "times dt, dW or another's is 0"),
        (poisson("N", 1) * dt, "times dt, dW or another's is 0"),
        (poisson("N", 1) ** 2, r"dN\*\*2 is dN"),
        (poisson("N", 1) + x * poisson("N", 2), "'N' has two rates"),
        (poisson("W", 1) + dW, "'W' names a Wiener and a counting process"),
        (poisson("N", y), "rate of 'N' uses the symbol 'y'"),
        (poisson("N", Normal("J", 0, 1)), "random variable J can appear only"),
        (poisson("N", running_max(x)), "rate of 'N' .* only in an observable"),
        (
            Normal("J", 0, 1) * (dt + poisson("N", 1)),
            "in a drift or a diffusion, but J can appear only",
        ),
    ],
)
def test_what_is_no_jump_is_refused(change, message):
    with pytest.raises(ModelError, match=message):
        SDE({x: change}, initial=[0])


def test_jumps_are_shown():
    model = SDE({n: poisson("birth", 2) - poisson("death", n)}, initial=[0])
    shown = listing(derivation_of(model))
    assert "dn = d(birth) - d(death)" in shown and "death has the rate n" in repr(model)
    assert "simulated exactly" in shown


def test_jumps_of_one_over_a_state_end_on_zero():
    share, size = sp.symbols("share size")
    deaths = -poisson("death", share * size) / size
    solver = sdegen.build(SDE({share: deaths, size: 0}, initial=[0.1, 50]))
    sizes = np.arange(41, 105.0)
    start = {"share": 37 / sizes, "size": sizes}
    assert not solver.sample(40, paths=len(sizes), initial=start, seed=1)["share"].any()
