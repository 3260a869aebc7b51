"""`sample` and `trajectory` return the paths themselves."""

import numpy as np
import pytest
from scipy import stats


def test_sample_holds_each_state_and_observable_in_the_callers_order_of_times(walk):
    drawn = walk.sample([2, 0, 1, 2], paths=7, params={"tilt": 0.5}, seed=1)
    assert list(drawn) == ["x", "y", "position", "tilted"]
    assert drawn["y"] == pytest.approx(np.tile([2, 0, 1, 2], (7, 1)))
    assert drawn["tilted"] == pytest.approx(np.exp(drawn["x"] / 2), rel=1e-14)
    np.testing.assert_array_equal(drawn["x"][:, 0], drawn["x"][:, 3])


def test_brownian_increments_are_independent_normal_variates(walk):
    paths = 200_000
    increments = np.diff(walk.sample(range(5), paths=paths, dt=1, seed=1)["x"]).T
    assert stats.kstest(increments.ravel(), "norm").pvalue > 1e-4
    assert abs(np.corrcoef(increments) - np.eye(4)).max() < 4 / paths**0.5


def test_each_path_may_have_its_own_start(walk):
    starts = np.arange(70_001.0)
    keywords = {"paths": len(starts), "dt": 1, "seed": 1}
    from_zero = walk.sample([0, 1], **keywords)
    moved = walk.sample([0, 1], initial={"x": starts, "y": 3}, **keywords)
    np.testing.assert_allclose(moved["x"], from_zero["x"] + starts[:, None], rtol=1e-15)
    assert (moved["y"] == [3, 4]).all()


@pytest.mark.parametrize("path", [0, 1, 37, 299])
@pytest.mark.parametrize("steps", [{}, {"dt": 1e-3}, {"noise": "three-point"}], ids=str)
def test_a_trajectory_is_one_row_of_the_sample(example, path, steps):
    solver = example("duffing")
    nodes = solver.trajectory(5, path=path, seed=1, **steps)
    drawn = solver.sample(5, paths=300, seed=1, **steps)
    assert list(nodes) == ["t", "q", "p"]
    assert [nodes[name][0] for name in nodes] == [0, 1, 1]
    assert [nodes[name][-1] for name in nodes] == [5, drawn["q"][path, 0], drawn["p"][path, 0]]


@pytest.mark.parametrize("count", [0, 1, 2, 1999, 2000, 2001, 4096])
def test_a_trajectory_holds_every_node_once(walk, count):
    assert walk.trajectory(count, dt=1)["t"].tolist() == list(range(count + 1))


def test_steps_are_the_mean_length_of_the_trajectories(example):
    lengths = [len(example("duffing").trajectory(2, path=k, seed=1)["t"]) - 1 for k in range(50)]
    result = example("duffing").estimate(2, paths=50, seed=1)
    assert (result.total_steps, result.steps[0]) == (sum(lengths), sum(lengths) / 50)


@pytest.mark.parametrize(
    ("keywords", "step"),
    [
        ({}, 0.05),
        ({"max_step": 0.125}, 0.125),
        ({"max_step": np.inf}, 1),
        ({"max_step": 1, "substeps": 8}, 0.125),
        ({"min_step": 0.25, "params": {"decay": 1}, "step_atol": 1e-12}, 0.25),
        ({"dt": 0.25, "max_step": 0.1}, 0.25),
    ],
)
def test_limits_on_the_step(walk, keywords, step):
    steps = np.diff(walk.trajectory(1, start_atol=100, seed=1, **keywords)["t"])
    assert steps == pytest.approx(np.full(round(1 / step), step))


def test_the_options_of_a_search_give_its_finest_steps(example):
    solver = example("landau")
    result = solver.estimate(1, atol=0.01, seed=1)
    keywords = {name: value for name, value in result.options.items() if name != "confidence"}
    drawn = solver.sample(**keywords)
    assert (drawn["x"] == solver.sample(reuse=result, paths=result.paths[0])["x"]).all()
