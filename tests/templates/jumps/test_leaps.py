"""What holds on every path that leaps, and how fast the bias of leaps falls."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import sdegen
from problems.large_counts import LARGE_COUNTS
from sdegen import SDE, first_time, poisson, running_max, value_at

a, b, c, room, size, supply = sp.symbols("a b c room size supply")
COARSE = {"scheme": "leap", "step_rtol": 0.25, "max_step": 10}


@pytest.fixture(scope="module")
def crowded():
    """`a` runs out in pairs, `b` fills a room, and `c` is a share that climbs by fractions."""
    pair = poisson("pair", a * (a - 1) / 100)
    hit = first_time(sp.Eq(b, 7001))
    model = SDE(
        {
            a: -2 * pair - poisson("serve", 300 * sp.Min(a, 3)),
            b: poisson("fill", 3 * (room - b)),
            c: size * poisson("climb", 1e4 * (1 - c)),
        },
        initial=[10_001, 0, 0],
        parameters={room: 10_000, size: 1e-3},
        observables={"hit": sp.Min(hit, 99), "at hit": value_at(b, hit), "top": running_max(b)},
    )
    return sdegen.build(model)


def test_counts_stay_whole_and_within_their_limits(crowded):
    drawn = crowded.sample([0.05, 0.5, 12], paths=2000, seed=1, **COARSE)
    assert (drawn["a"] % 1 == 0).all() and (drawn["c"] == (1000 * drawn["c"]).round() / 1000).all()
    assert (np.diff(drawn["a"]) <= 0).all() and (drawn["top"] == drawn["b"]).all()
    assert [np.unique(drawn[name][:, -1]).tolist() for name in "abc"] == [[0], [10_000], [1]]


def test_no_leap_skips_a_count_that_a_condition_names(crowded, assert_mean):
    drawn = crowded.sample(1, paths=4000, seed=1, scheme="leap")
    assert (drawn["at hit"] == 7001).all()
    assert_mean(drawn["hit"], (1 / (3 * (10_000 - np.arange(7001)))).sum())


def test_a_path_is_the_same_alone_in_legs_and_among_others(crowded):
    keywords = COARSE | {"seed": 2, "max_step": 0.1}
    many = crowded.sample([0.3, 1], paths=500, threads=2, **keywords)
    legs = crowded.start(paths=13, **keywords)
    for time in 0.3, 1:
        legs.advance(time)
    assert (legs["b"] == many["b"][:13, 1]).all()
    alone = crowded.trajectory(0.3, path=499, **keywords)
    assert [alone[name][-1] for name in "abc"] == [many[name][499, 0] for name in "abc"]
    assert (np.diff(alone["t"]) >= 0).all()


def test_the_law_of_an_abundant_count(crowded):
    drawn = crowded.sample(0.2, paths=20_000, seed=1, scheme="leap", step_rtol=0.01)["b"][:, 0]
    law = stats.binom(10_000, 1 - math.exp(-0.6))
    edges = law.ppf(np.linspace(0, 1, 21)[1:-1])
    seen = np.bincount(edges.searchsorted(drawn))
    assert stats.chisquare(seen, 20_000 * np.diff([0, *law.cdf(edges), 1])).pvalue > 1e-3


def test_the_bias_of_a_mean_falls_at_order_four():
    """Among so many there is no noise to speak of."""
    solver, start = sdegen.build(LARGE_COUNTS["stocking"].model), 1e15
    ends = [
        solver.sample(0.9, paths=8, initial={"n": start}, seed=1, **COARSE | {"max_step": step})[
            "n"
        ]
        for step in (0.1, 0.05)
    ]
    coarse, fine = (abs(end.mean() / (start * math.exp(-0.9)) - 1) for end in ends)
    assert coarse < 1e-6 and fine < coarse / 14


def test_a_rate_that_no_count_can_keep_positive_is_an_error(crowded):
    with pytest.raises(crowded.SolverError, match="rate of the process 'climb'"):
        crowded.sample(9, paths=10, params={"size": 3e-3}, seed=1, **COARSE)
