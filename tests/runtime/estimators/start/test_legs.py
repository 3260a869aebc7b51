"""Advancing in legs gives the bits of one run, and keeps all that a path has been through."""

import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

TIMES = [0.3, 0.31, 0.8, 1, 2.45]  # some are the times of events, exactly or but for rounding
CONSTANT, ADAPTIVE = {"dt": 0.07}, {"max_step": 0.1, "step_atol": 1e-3}
EXPLICIT = [
    "brownian",
    "dosing",
    "passage",
    "walled",
    "jumping",
    "roots",
    "rotating",
    "absorbed",
    "timed",
]
CASES = [
    *((name, steps) for name in EXPLICIT for steps in (CONSTANT, ADAPTIVE)),
    *((name, CONSTANT | {"noise": "three-point"}) for name in ("roots", "rotating", "timed")),
    ("rotating", ADAPTIVE | {"noise": "three-point"}),
    ("dosing", ADAPTIVE | {"logarithmic": True}),
    ("dosing", CONSTANT | {"scheme": "euler", "t0": -0.5}),
    ("birth_and_death", {}),
    ("network", {}),
    *(
        (name, steps | {"scheme": "implicit"})
        for name in ("stiff", "stiff_with_events", "walled", "jumping", "timed")
        for steps in (CONSTANT, {"max_step": 0.1})
    ),
]


@pytest.mark.parametrize(("name", "keywords"), CASES, ids=str)
def test_legs_give_the_bits_of_one_sample(solver_of, name, keywords):
    solver = solver_of(name)
    whole = solver.sample(TIMES, paths=301, seed=1, **keywords)
    paths = solver.start(301, seed=1, **keywords)
    for j, time in enumerate(TIMES):
        paths.advance(time)
        assert paths.time == time and len(paths) == 301
        for key, values in whole.items():
            np.testing.assert_array_equal(paths[key], values[:, j], f"{key} at {time}")


@pytest.mark.parametrize(("name", "scheme"), [("timed", "taylor2"), ("stiff", "implicit")])
def test_they_are_the_paths_that_estimate_averages(solver_of, name, scheme):
    keywords = {"paths": 100, "seed": 1, "dt": 0.07, "scheme": scheme}
    drawn, result = (
        call(TIMES, **keywords) for call in (solver_of(name).sample, solver_of(name).estimate)
    )
    assert result.mean["x"] == pytest.approx(drawn["x"].mean(axis=0), abs=1e-14)


def test_each_path_may_have_a_start_of_its_own(solver_of):
    solver, keywords = solver_of("stiff"), {"initial": {"x": np.linspace(-1, 1, 300)}, "seed": 2}
    keywords |= {"dt": 0.05, "scheme": "implicit"}
    paths = solver.start(300, **keywords)
    assert np.array_equal(paths["x"], keywords["initial"]["x"])
    for time in 0.2, 1:
        paths.advance(time)
    assert np.array_equal(paths["x"], solver.sample([0.2, 1], paths=300, **keywords)["x"][:, 1])


def test_threads_and_workers_give_the_same_bits(solver_of):
    with ProcessPoolExecutor(2) as pool:
        ends = []
        for workers in {"threads": 1}, {"threads": 3}, {"executor": pool}:
            paths = solver_of("jumping").start(3000, dt=0.05, seed=3, **workers)
            for time in 0.5, 1:
                paths.advance(time)
            ends.append(paths["x"])
    assert np.array_equal(ends[0], ends[1]) and np.array_equal(ends[0], ends[2])


def test_the_maximum_of_brownian_motion_counts_the_earlier_legs(solver_of, assert_mean):
    paths = solver_of("brownian").start(20_000, seed=4)
    for time in 1, 2:
        paths.advance(time)
    assert_mean(paths["top"], math.sqrt(4 / math.pi))
    assert_mean(paths["area"] ** 2, 8 / 3)


def test_each_dose_is_given_once_and_a_once_event_fires_once(solver_of):
    paths = solver_of("dosing").start(50, seed=5)
    assert (paths["y"] == 1).all() and (paths["n"] == 1).all()  # the dose at 0 reaches the level
    for time in np.arange(1, 21) / 10:
        paths.advance(time)
    assert (paths["y"] == 3 + 5 * 10).all() and (paths["n"] == 1).all()


@pytest.mark.parametrize("steps", [{"dt": 0.1}, {"max_step": 0.1}, {}], ids=str)
@pytest.mark.parametrize("leg", [0.02, 0.05, 0.2])
@pytest.mark.parametrize("centre", [0.03, 0.9033, 1.024, 1.037])
def test_a_short_leg_does_not_step_over_a_pulse(solver_of, centre, leg, steps):
    paths = solver_of("pulse").start(1, params={"k": centre}, **steps)
    for time in np.arange(leg, 1.3, leg):
        paths.advance(time)
    assert paths["x"] == pytest.approx(1, abs=0.01)


def test_paths_can_run_until_they_stop(solver_of, assert_mean):
    paths = solver_of("passage").start(10_000, seed=6)
    paths.advance(0.5)
    early = paths["y"] > 0
    assert 0 < early.mean() < 1
    stopped_at = paths["y"][early]
    paths.advance(math.inf)
    assert paths.time == math.inf and np.array_equal(paths["time"][early], stopped_at)
    assert_mean(paths["time"], 1)  # the level over the drift


def test_an_observable_is_refused_only_when_it_is_read(solver_of):
    solver = solver_of("brownian")
    paths = solver.start(3, seed=7)
    with pytest.raises(solver.SolverError, match="'mean' is NaN"):
        paths["mean"]
    paths.advance(2)
    assert np.allclose(paths["mean"], paths["area"] / 2)


def test_a_leg_that_fails_changes_nothing(solver_of):
    solver = solver_of("jumping")
    paths = solver.start(500, dt=0.01, max_steps=80, seed=8)
    paths.advance(0.2)
    with pytest.raises(solver.SolverError, match="max_steps"):
        paths.advance(5, params={})
    paths.advance(0.4)
    assert np.array_equal(
        paths["x"], solver.sample([0.2, 0.4], paths=500, dt=0.01, seed=8)["x"][:, 1]
    )
