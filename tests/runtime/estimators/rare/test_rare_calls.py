"""How a rare question works with the rest of a call."""

import json
import math
import pickle
import tracemalloc
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy.stats import norm
from sympy import Max, Piecewise, exp, symbols
from sympy.stats import Cauchy, Pareto

import sdegen
from sdegen import SDE, ModelError, dt, poisson, t, wiener
from sdegen.stats import histogram, sensitivity
from tests.runtime.support import assert_same_bits, ticking

x, level, mu = symbols("x level mu")
RARE = {"observables": ["above"], "rtol": 0.3, "seed": 1}


@pytest.fixture(scope="module")
def solver():
    observables = {"above": x > level, "x": x, "below": x < level, "call": Max(x - level, 0)}
    model = SDE(
        {x: mu * dt + wiener("W")},
        initial=[0],
        parameters={level: 6, mu: 0},
        observables=observables,
    )
    return sdegen.build(model)


@pytest.fixture(scope="module")
def result(solver):
    return solver.estimate(1, **RARE, threads=1)


def assert_near(result, name, truth):
    assert (abs(result.mean[name] - truth) <= 1.5 * result.error[name]).all()


def test_ordinary_observables_and_times_keep_their_own_search(solver):
    times, goal = np.array([9, 1, 9]), {"rtol": {"above": 0.2}, "atol": {"x": 0.01}}
    result = solver.estimate(times, observables=["x", "above"], **goal, seed=1)
    assert result.converged
    assert [*result.mean] == [*solver.estimate(1, observables=["x", "above"], paths=8).mean]
    assert [(own["observable"], own["time"]) for own in result.rare] == [("above", 1)]
    assert_near(result, "above", norm.sf(6 / np.sqrt(times)))
    assert_near(result, "x", 0)
    assert (result.error["x"] <= 0.01).all()


def test_an_atol_of_that_size_asks_for_it_too(solver):
    result = solver.estimate(1, observables=["above", "below"], atol=3e-10, seed=1)
    assert result.converged
    assert_near(result, "above", norm.sf(6))
    assert_near(result, "below", norm.cdf(6))
    assert result.error["below"] <= 3e-10


def test_a_question_that_is_not_rare_is_not_split(solver):
    assert solver.estimate(1, **RARE, params={"level": 3}).rare == []
    assert solver.estimate(1, observables=["above"], atol=1e-4, seed=1).rare == []


@pytest.mark.parametrize("keywords", [{"paths": 10**5}, {"max_paths": 10**5}])
def test_a_limit_on_the_paths_forbids_it(solver, keywords):
    with pytest.warns(RuntimeWarning, match="every path gave 0"):
        assert solver.estimate(1, **RARE, **keywords).rare == []


def test_given_steps_are_kept_and_their_bias_is_not_estimated():
    model = SDE({x: -x * dt + wiener("W")}, initial=[0], observables={"above": x > 4})
    result = sdegen.build(model).estimate(1, dt=0.02, scheme="euler", rtol=0.2, seed=1)
    assert result.steps == pytest.approx(50)
    assert np.isnan(result.bias["above"])
    assert_near(result, "above", norm.sf(4 / math.sqrt(0.02 * (0.98 ** (2 * np.arange(50))).sum())))


def test_threads_and_executors_give_the_same_bits(solver, result):
    assert_same_bits(solver.estimate(1, **RARE, threads=3), result)
    with ProcessPoolExecutor(2) as pool:
        assert_same_bits(solver.estimate(1, **RARE, executor=pool), result)


def test_its_options_repeat_it_and_reuse_searches_again(solver, result):
    stored = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert stored["rare"] == pickle.loads(pickle.dumps(result)).rare == result.rare
    assert_same_bits(solver.estimate(**stored["options"]), result)
    assert_near(solver.estimate(reuse=stored, params={"level": 6.5}), "above", norm.sf(6.5))


def test_the_tables_say_what_was_done(result):
    assert "found by splitting paths: 'above'" in str(result)
    table = " ".join(result.level_table().split())
    assert "0 split yes" in table
    assert "0 witness no" in table
    assert "Paths were split, as none of" in table
    assert len(result.plot_levels().axes) == 4


def test_a_sweep_splits_the_points_that_need_it(solver):
    levels = np.array([1, 2, 6])
    curve = solver.sweep(1, **RARE, params={"level": levels})
    assert curve.converged.all()
    assert [bool(curve[k].rare) for k in range(3)] == [False, False, True]
    assert_near(curve, "above", norm.sf(levels)[:, None])


def test_progress_is_reported(solver):
    calls = []
    result = solver.estimate(1, **RARE, progress=lambda *counts: calls.append(counts))
    done, planned = np.transpose(calls)
    assert (np.diff(done) >= 0).all()
    assert done[-1] == planned[-1] > result.paths


def test_ctrl_c_keeps_the_populations_so_far(solver):
    counts = []

    def interrupt(done, planned):
        counts.append(done)
        if np.count_nonzero(np.diff(counts) == 4096) > 30:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        solver.estimate(1, **RARE | {"rtol": 0.02}, progress=interrupt, threads=1)
    partial = caught.value.partial
    assert partial.notes == ["Interrupted: this estimate is unfinished."]
    assert_near(partial, "above", norm.sf(6))


def test_max_seconds_ends_it_with_a_forecast(solver, monkeypatch):
    ticking(solver, monkeypatch)
    goal = {"rtol": {"above": 0.01}, "atol": {"x": 0.01}, "observables": ["above", "x"]}
    with pytest.warns(RuntimeWarning, match="max_seconds = 8 ended the run. It would take about"):
        result = solver.estimate(1, **goal, max_seconds=8, seed=1, threads=1)
    assert_near(result, "above", norm.sf(6))
    assert_near(result, "x", 0)


def test_a_tolerance_that_is_out_of_reach_ends_early(solver):
    with pytest.warns(RuntimeWarning, match="That would take about .* paths"):
        result = solver.estimate(1, **RARE | {"rtol": 1e-4})
    assert_near(result, "above", norm.sf(6))


def test_memory_does_not_grow_with_the_populations(solver, result):
    peaks = []
    for rtol in 0.3, 0.05:
        tracemalloc.start()
        solver.estimate(1, **RARE | {"rtol": rtol}, threads=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


def test_a_far_event_ends_with_a_bound(solver):
    with pytest.warns(RuntimeWarning, match="cannot happen, or has a probability below"):
        result = solver.estimate(1, **RARE, params={"level": 30})
    assert result.mean["above"] == 0
    assert norm.sf(30) < result.error["above"] == result.rare[0]["bound"] < 1e-80


def test_a_bound_meets_an_atol(solver):
    result = solver.estimate(1, observables=["above"], atol=1e-12, params={"level": 30}, seed=1)
    assert (result.converged, result.notes) == (True, [])
    assert 0 < result.error["above"] <= 1e-12


def test_an_impossible_event_ends_with_a_bound():
    model = SDE({x: wiener("W")}, initial=[0], walls={x: (-1, 1)}, observables={"out": x > 2})
    with pytest.warns(RuntimeWarning, match="cannot happen"):
        result = sdegen.build(model).estimate(1, rtol=0.1, seed=1)
    assert result.mean["out"] == 0
    assert 0 < result.error["out"] < 1e-4


@pytest.mark.parametrize("observable", [sensitivity(x > 6, mu), histogram(x, [0, 6, 7])])
def test_what_cannot_be_split_is_refused_by_name(observable):
    model = SDE(
        {x: mu * dt + wiener("W")}, initial=[0], parameters={mu: 0}, observables={"f": observable}
    )
    with pytest.warns(RuntimeWarning):
        result = sdegen.build(model).estimate(1, rtol=0.1, max_paths=10**6, seed=1)
    assert "Splitting cannot help, as" in result.notes[-1]


def test_a_score_must_use_a_state():
    with pytest.raises(ModelError, match=r"The score is exp\(mu\), which uses no state"):
        SDE({x: wiener("W")}, initial=[0], parameters={mu: 0}, score=exp(mu))


def test_a_slow_jump_that_can_come_only_in_a_brief_pulse():
    rate = Piecewise((1e-4, (t > 0.301) & (t < 0.303)), (0, True))
    model = SDE(
        {x: wiener("W") + 100 * poisson("N", rate)}, initial=[0], observables={"p": x > 6.5}
    )
    result = sdegen.build(model).estimate(1, rtol=0.3, seed=1)
    assert result.converged
    assert_near(result, "p", 2e-7 + norm.sf(6.5))


@pytest.mark.parametrize("size", [Cauchy("J", 0, 1), Pareto("J", 1, 1.1)])
def test_a_mean_that_lies_beyond_the_farthest_draws_is_not_split(size):
    model = SDE({x: size * poisson("N", 1)}, initial=[0], observables={"loss": Max(x - 1e9, 0)})
    with pytest.warns(RuntimeWarning):
        result = sdegen.build(model).estimate(1, rtol=0.3, seed=1, max_paths=200_000)
    assert not result.rare
    assert "its tail is too heavy" in result.notes[-1]
