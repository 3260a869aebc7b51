"""Selecting paths, assigning states and changing parameters between legs."""

import math
import pickle

import numpy as np
import pytest
from sympy.abc import x

import sdegen
from sdegen import SDE, dt, wiener


def copies_of_one(solver, count, **keywords):
    """At a time when the path has used only some of the variates that it has drawn."""
    paths = solver.start(1, seed=1, **keywords)
    paths.advance(0.3)
    return paths.select(np.zeros(count, dtype=int))


def test_copies_keep_their_past_and_have_noise_of_their_own(solver_of, assert_mean):
    copies = copies_of_one(solver_of("brownian"), 20_000, dt=0.1)
    start, top = copies["x"], copies["top"]
    assert np.ptp(start) == 0 == np.ptp(top) and top[0] > max(start[0], 0)
    copies.advance(0.4)
    assert_mean((copies["x"] - start) ** 2, 0.1)
    assert copies["top"].min() == top[0]


def test_copies_jump_at_times_of_their_own(solver_of, assert_mean):
    copies = copies_of_one(solver_of("jumping"), 20_000, dt=0.1)
    before = copies["n"]
    copies.advance(1.3)
    assert_mean(copies["n"] == before, math.exp(-1))


def test_copies_of_an_exact_model_part_at_once(solver_of, assert_mean):
    copies = copies_of_one(solver_of("birth_and_death"), 20_000)
    start, kept = copies["n"][0], math.exp(-0.05)
    copies.advance(0.35)
    mean = start * kept + 20 * (1 - kept)
    assert_mean((copies["n"] - mean) ** 2, (start * kept + 20) * (1 - kept))


def test_copies_draw_their_own_doses_and_bursts(solver_of):
    copies = copies_of_one(solver_of("dosing"), 2000, dt=0.1)
    copies.advance(0.4 - 1e-9)
    before = copies["x"]
    copies.advance(0.4)
    assert np.var(copies["x"] - before) == pytest.approx(1 / 12, abs=4 * math.sqrt(1 / 180 / 2000))
    copies = copies_of_one(solver_of("stiff_with_events"), 2000, dt=0.1, scheme="implicit")
    copies.advance(0.4)
    assert np.var(copies["y"]) == pytest.approx(25 / 1000, rel=4 * math.sqrt(2 / 2000))


def test_selections_are_repeatable_and_independent_of_each_other(solver_of):
    def ends():
        parent = solver_of("brownian").start(5000, dt=0.5, seed=2)
        first, second = (parent.select(range(5000)) for _ in range(2))
        family = [parent, first, second, first.select(range(5000))]
        for paths in family:
            paths.advance(1)
        return np.array([paths["x"] for paths in family])

    assert np.array_equal(found := ends(), ends())
    assert abs(np.corrcoef(found) - np.eye(4)).max() < 4 / math.sqrt(5000)


def test_copies_of_one_pickle_that_select_other_paths_are_independent(solver_of):
    stored = pickle.dumps(solver_of("brownian").start(2, dt=1, seed=2))
    first, second = (pickle.loads(stored).select([i] * 5000) for i in range(2))
    first.advance(1), second.advance(1)
    assert abs(np.corrcoef(first["x"], second["x"])[0, 1]) < 4 / math.sqrt(5000)


@pytest.mark.parametrize("selects", [False, True])
def test_short_implicit_legs_resolve_hops_between_fast_wells(solver_of, selects):
    solver = solver_of("fast_wells")
    paths = solver.start(2000, scheme="implicit", dt=0.02, seed=3)
    for time in np.arange(1, 6) * 0.02:
        paths = paths.select(range(2000)) if selects else paths
        paths.advance(time)
    squares = paths["x"] ** 2, solver.sample(0.1, paths=2000, dt=5e-5, seed=4)["x"] ** 2
    stderr = math.sqrt(sum(values.var() for values in squares) / 2000)
    assert abs(squares[0].mean() - squares[1].mean()) < 4 * stderr


def test_a_reading_sees_an_assignment_at_its_own_time_alone(solver_of):
    paths = solver_of("dosing").start(2, dt=0.05, seed=4)
    paths.advance(0.2)
    paths.assign({"x": [0.5, 0.75]})
    paths.advance(0.25)
    paths.assign({"x": 1})
    paths.advance(0.5)
    assert paths["read"].tolist() == [0.5, 0.75]


def test_a_mask_selects_too_and_may_select_nothing(solver_of):
    paths = solver_of("brownian").start(100, seed=3)
    paths.advance(1)
    assert np.array_equal(paths.select(paths["x"] > 0)["top"], paths["top"][paths["x"] > 0])
    none = paths.select([])
    none.advance(2)
    none.assign({"x": []})
    assert (len(none), none.time, none["top"].shape) == (0, 2, (0,))


def test_an_assignment_is_seen_by_extremes_events_and_walls(solver_of):
    paths = solver_of("brownian").start(2, seed=4)
    paths.assign({x: [-1, 3]})
    assert paths["top"].tolist() == [0, 3]
    paths = solver_of("walled").start(3, seed=4)
    paths.assign({"x": [-1, 0.25, 7]})
    assert paths["x"].tolist() == [0, 0.25, 1]
    paths = solver_of("passage").start(2, dt=0.01, params={"level": 50}, seed=4)
    paths.advance(1)
    paths.assign({"x": [0, 60]})
    paths.advance(2)
    paths.assign({"x": 5})  # which a stopped path ignores
    assert paths["y"].tolist() == [-1, 1] and paths["x"].tolist() == [5, 60]


def test_new_parameters_hold_from_then_on(solver_of, assert_mean):
    paths = solver_of("brownian").start(20_000, params={"k": 2}, seed=5)
    paths.advance(1)
    paths.advance(2, params={"k": 3})
    paths.advance(3)
    assert_mean(paths["x"] ** 2, 4 + 9 + 9)


def test_new_parameters_leave_the_others_and_may_replace_a_table(solver_of, assert_mean):
    paths = solver_of("dosing").start(4000, params={"k": 0, "dose": 0}, seed=6)
    paths.advance(2, params={"level": 9})
    assert_mean(paths["x"], 1)
    usual, raised = (solver_of("timed").start(10, dt=0.001, seed=6) for _ in range(2))
    for paths, params in (usual, {}), (raised, {"curve": [5, 6, 4, 7]}):
        paths.advance(1)
        paths.advance(2, params=params)
    assert raised["x"] - usual["x"] == pytest.approx(5 * (1 - math.exp(-1)), abs=1e-5)


def test_new_parameters_may_change_the_future_alone(solver_of):
    paths = solver_of("scheduled").start(1)
    paths.advance(0.5)
    with pytest.raises(ValueError, match=r"from 1 to 0\.25, but the paths have reached t = 0\.5"):
        paths.advance(2, params={"when_read": 0.25})
    paths.advance(2, params={"when_read": 1.5})
    with pytest.raises(ValueError, match=r"from 1\.5 to 2\.5"):
        paths.advance(3, params={"when_read": 2.5})
    paths.advance(4, params={"k": 10})
    assert paths["n"] == 1 and paths["sum"] == pytest.approx(10 * (2 + 3))
    with pytest.raises(ValueError, match="change 'k', which is part of the sum of value_at"):
        paths.advance(5, params={"k": 1})


def test_a_new_level_or_wall_acts_at_once(solver_of):
    paths = solver_of("passage").start(200, params={"level": 50}, seed=7)
    paths.advance(1)
    beyond = paths["x"] >= 1
    paths.advance(1.5, params={"level": 1})
    assert beyond.any() and np.array_equal(paths["y"] == 1, beyond)
    paths = solver_of("walled").start(200, seed=7)
    paths.advance(0, params={"level": 0.25})
    assert (paths["x"] == 0.25).all()


def test_a_particle_filter_gives_the_kalman_filters_likelihood(assert_mean):
    solver = sdegen.build(SDE({x: -x * dt + wiener("W")}, initial={x: 0}))
    times, data, noise = np.arange(1, 21) / 2, np.random.default_rng(0).normal(0, 0.9, 20), 0.5

    def particle_filter(seed):
        rng, paths, total = np.random.default_rng(seed), solver.start(2000, dt=0.05, seed=seed), 0
        for time, value in zip(times, data, strict=True):
            paths.advance(time)
            weights = np.exp(-0.5 * ((value - paths["x"]) / noise) ** 2)
            total += math.log(weights.mean() / (noise * math.sqrt(2 * math.pi)))
            paths = paths.select(rng.choice(len(paths), len(paths), p=weights / weights.sum()))
        return total

    mean, variance, exact, kept = 0, 0, 0, math.exp(-0.5)
    for value in data:
        mean, variance = kept * mean, kept**2 * variance + (1 - kept**2) / 2
        spread = variance + noise**2
        exact -= 0.5 * ((value - mean) ** 2 / spread + math.log(2 * math.pi * spread))
        mean, variance = mean + variance / spread * (value - mean), variance * noise**2 / spread
    ratios = np.exp([particle_filter(seed) - exact for seed in range(30)])
    assert ratios.std() < 0.25
    assert_mean(ratios, 1)


@pytest.mark.parametrize(
    ("misuse", "error", "message"),
    [
        (lambda paths: paths.advance(0.5), ValueError, "before the paths' present time, 1"),
        (lambda paths: paths.advance(math.nan), ValueError, "until"),
        (lambda paths: paths.advance(math.inf), ValueError, "stop"),
        (lambda paths: paths.advance(2, params={"doze": 1}), ValueError, "'dose'"),
        (lambda paths: paths.advance(2, params={"when_read": 1.5}), ValueError, "from 0.2 to 1.5"),
        (lambda paths: paths.select([0.5]), TypeError, "whole numbers"),
        (lambda paths: paths.select(2), TypeError, "flat list"),
        (lambda paths: paths.select([4]), IndexError, "no path 4"),
        (lambda paths: paths.select([True]), IndexError, "1 entries, for 4 paths"),
        (lambda paths: paths.assign({"read": 1}), ValueError, "no such state"),
        (lambda paths: paths.assign({"x": [1, 2]}), ValueError, "2 values"),
        (lambda paths: paths.assign({"x": math.nan}), ValueError, "'x'"),
        (lambda paths: paths["reed"], KeyError, "'read'"),
        (list, TypeError, "cannot be iterated"),
    ],
)
def test_a_misuse_is_named_and_changes_nothing(solver_of, misuse, error, message):
    paths = solver_of("dosing").start(4, seed=8)
    paths.advance(1)
    before = paths["x"]
    with pytest.raises(error, match=message):
        misuse(paths)
    assert paths.time == 1 and np.array_equal(paths["x"], before)


def test_a_value_beyond_a_bound_and_sobol_points_are_refused(solver_of):
    with pytest.raises(ValueError, match=r"path 1, 'v' would be -1, which is outside its bounds"):
        solver_of("roots").start(2).assign({"v": [1, -1]})
    with pytest.raises(ValueError, match="cannot be continued"):
        solver_of("roots").start(2, sampling="sobol")
