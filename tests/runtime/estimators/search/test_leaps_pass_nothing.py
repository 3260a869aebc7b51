"""A leap sees only its two ends, so all levels would agree in missing what lies between."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import sparse
from scipy.integrate import quad
from scipy.sparse.linalg import expm_multiply

import sdegen
from sdegen import SDE, at, poisson, running_max, running_min, t, time_integral, when
from sdegen.stats import quantile

n, busy, last, losses, contacts = sp.symbols("n busy last losses contacts")


def assert_found(model, time, truths, **keywords):
    result = sdegen.build(model).estimate(time, **{"seed": 1, "scheme": "leap"} | keywords)
    assert result.converged
    for name, truth in truths.items():
        allowed = keywords.get("atol", 0) + keywords.get("rtol", 0) * truth
        assert result.mean[name][0] == pytest.approx(truth, abs=1.55 * allowed), name  # 4 errors


def test_the_time_spent_at_a_few_counts():
    observables = {
        "one": time_integral(sp.Eq(n, 5000)),
        "three": time_integral((n >= 300) & (n <= 302)),
    }
    model = SDE({n: -poisson("death", n)}, initial=[1e6], observables=observables)
    assert_found(model, 12, {"one": 1 / 5000, "three": 1 / 300 + 1 / 301 + 1 / 302}, rtol=0.05)


def test_an_extreme_that_is_set_in_the_first_few_jumps():
    """Each step up has the odds 9 to 10, so the rise is geometric."""
    change = poisson("in", 9e5) - poisson("out", n)
    observables = {"rise": running_max(n) - 1e6, "past five": running_max(n) > 1e6 + 5}
    model = SDE({n: change}, initial=[1e6], observables=observables)
    assert_found(model, 5, {"rise": 9}, atol=0.5, observables=["rise"])
    assert_found(model, 5, {"past five": 0.9**6}, atol=0.03, observables=["past five"])


def test_the_overshoot_after_a_lockdown():
    model = SDE(
        {n: poisson("infection", contacts * n) - poisson("recovery", n), contacts: 0},
        initial=[1e6, 2],
        events=[when(n >= 1e7, {contacts: 0.9}, once=True)],
        observables={"excess": running_max(n) - 1e7},
    )
    assert_found(model, 4, {"excess": 9}, atol=4)


def test_the_overshoot_after_a_jump_sets_a_dose_going():
    change = poisson("birth", 0.9 * n * busy) - poisson("death", n * busy)
    model = SDE(
        {n: change, busy: poisson("wake", 1 - busy)},
        initial=[0, 0],
        events=[at(1e-9, {n: 1e9})],
        observables={"excess": running_max(n) - 1e9},
    )
    assert_found(model, 2, {"excess": 9 * (1 - math.exp(-2))}, atol=3)


def test_a_jump_reads_an_abundant_count_as_it_is_now():
    sampling = poisson("sampling", 1 - busy)
    changes = {n: poisson("birth", n), last: (n - last) * sampling, busy: sampling}
    model = SDE(changes, initial=[1e9, 0, 0], events=[when(busy >= 1, stop=True)])
    drawn = sdegen.build(model).sample(12, paths=200, scheme="leap", seed=1)
    assert (drawn["n"] == drawn["last"]).all()


def test_the_quantile_of_a_dip_before_growth():
    change = poisson("birth", 1.1 * n) - poisson("death", n)
    model = SDE(
        {n: change}, initial=[1e7], observables={"dip": quantile(1e7 - running_min(n), 0.6)}
    )
    assert_found(model, 10, {"dip": math.ceil(math.log(0.4) / -math.log(1.1)) - 1}, atol=1)


def died_out(age):
    """The chance that a family of two has."""
    growth = math.exp(age / 2)
    return ((growth - 1) / (1.5 * growth - 1)) ** 2


GROWTH = poisson("birth", 1.5 * n) - poisson("death", n)


def test_a_bottleneck_after_a_vast_count():
    """What the last leap left to be made up is far more than all that survives."""
    model = SDE({n: GROWTH}, initial=[1e12], events=[at(1, {n: 2})], observables={"out": n < 1})
    assert_found(model, 3, {"out": died_out(2)}, atol=0.02)


def test_a_bottleneck_that_a_jump_makes():
    crash = poisson("crash", 1 - losses)
    changes = {n: GROWTH + (2 - n) * crash, losses: crash}
    model = SDE(changes, initial=[1e12, 0], observables={"out": n < 1})
    assert_found(
        model, 3, {"out": quad(lambda s: math.exp(-s) * died_out(3 - s), 0, 3)[0]}, atol=0.02
    )


@pytest.mark.parametrize("switch", [busy, sp.Heaviside(1 - t)])
def test_no_jump_follows_a_switch_that_stops_it(switch):
    model = SDE(
        {n: poisson("birth", switch * n), last: 0, busy: 0},
        initial=[1e12, 0, 1],
        events=[at(1, {last: n, busy: 0})],
    )
    drawn = sdegen.build(model).sample(3, paths=200, scheme="leap", seed=1)
    assert (drawn["n"] == drawn["last"]).all()
    assert drawn["n"].mean() == pytest.approx(math.e * 1e12, rel=1e-6)


def test_a_clock_that_a_jump_sets():
    """The hazard restarts with each event, so the mean wait is half the root of pi."""
    event = poisson("event", 2 * (t - last))
    changes = {n: poisson("in", 1e6) - poisson("out", n), last: (t - last) * event, losses: event}
    model = SDE(changes, initial=[1e6, 0, 0], observables={"events": losses})
    assert_found(model, 10, {"events": 20 / math.sqrt(math.pi) + 2 / math.pi - 1}, atol=0.1)


def test_a_first_sample_is_large_enough_to_meet_a_rare_outbreak():
    """The busy count makes paths dear, and hides that the usual ones have all died out."""
    birth = sp.Piecewise((0.3 * n, n < 6), (3 * n * sp.Max(1 - n / 1000, 0), True))
    changes = {
        busy: poisson("in", 4e3) - poisson("out", 200 * busy),
        n: poisson("birth", birth) - poisson("death", n),
    }
    model = SDE(changes, initial=[20, 1], observables={"both": n + busy})
    result = sdegen.build(model).estimate(4, atol=0.6, seed=1)
    k = np.arange(1001.0)
    up = np.where(k < 6, 0.3 * k, 3 * k * (1 - k / 1000))
    generator = sparse.diags([up[:-1], -(up + k), k[1:]], [-1, 0, 1]).tocsc()
    assert result.paths[0] >= 10_000
    assert result.mean["both"][0] == pytest.approx(
        20 + k @ expm_multiply(4 * generator, 1.0 * (k == 1)), abs=0.6
    )


def test_a_count_that_one_more_would_not_change_is_refused():
    solver = sdegen.build(SDE({n: -poisson("death", 1e-17 * n)}, initial=[10]))
    with pytest.raises(ValueError, match="no longer holds a single jump"):
        solver.estimate(1, initial={"n": 1e17})
