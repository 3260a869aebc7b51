"""What a solver remembers between calls never shows in a result."""

import math
import sys

import numpy as np
import pytest

from tests.toolchain.support import model_of

JOB = {"times": [0.5, 1], "paths": 20, "step_rtol": 0.01, "seed": 1, "params": {"square": -0.1}}
CHANGES = [
    {"times": [0.25, 1]},
    {"times": [1, 0.5, 1]},
    {"times": 1},
    {"t0": 0.25},
    {"seed": 2},
    {"params": {"square": -0.2}},
    {"initial": {"x": 1}},
    {"paths": 21},
    {"paths": [30, 20]},
    {"step_rtol": 0.001},
    {"step_rtol": {"x": 0.001}},
    {"step_rtol": {"x": 0.002}},
    {"step_rtol": None, "dt": 0.1},
    {"max_step": 0.01},
    {"scheme": "euler"},
    {"noise": "three-point"},
    {"observables": "position"},
    {"confidence": 0.9},
    {"atol": 10},
    {"atol": {"position": 10}},
]


def forget(solver):
    model_of(solver).caches.clear()
    for name, module in [*sys.modules.items()]:
        if name.startswith(solver.estimate.__globals__["__package__"]):
            for value in vars(module).values():
                if hasattr(value, "cache_clear"):
                    value.cache_clear()


def test_a_call_gives_the_same_after_others_as_on_its_own(walk):
    jobs = [JOB, *[JOB | change for change in CHANGES]]
    in_turn = [walk.estimate(**job).to_dict() for job in jobs]
    for job, result in zip(jobs, in_turn, strict=True):
        forget(walk)
        assert walk.estimate(**job).to_dict() == result


def test_equal_values_of_other_types_are_each_checked(walk):
    walk.sample(1, paths=1, substeps=1, seed=1)
    with pytest.raises(ValueError, match="substeps must be a whole number"):
        walk.sample(1, paths=1, substeps=True, seed=1)
    with pytest.raises(TypeError, match="seed must be a whole number"):
        walk.sample(1, paths=1, substeps=1, seed=1.0)


def test_each_zero_keeps_its_sign(walk):
    for t0 in 0.0, -0.0, 0.0:
        result = walk.estimate(t0, t0=t0, paths=2, dt=0.5)
        seen = result.options["t0"], result.times[0], walk.trajectory(1, t0=t0, dt=0.5)["t"][0]
        assert {math.copysign(1, start) for start in seen} == {math.copysign(1, t0)}


def test_an_argument_that_was_changed_in_place_is_read_again(walk):
    times, params = [1.0], {"sigma": 0, "mu": 1}
    walk.estimate(times, params=params, paths=2, dt=0.5)
    times[0], params["mu"] = 2.0, 3
    assert walk.estimate(times, params=params, paths=2, dt=0.5).mean["position"] == [6]


def test_a_caller_may_overwrite_a_result(walk):
    job = JOB | {"times": 1.0, "params": None}
    result = walk.estimate(**job)
    before = result.to_dict()
    for array in result.times, result.paths, result.steps, *result.mean.values():
        array[:] = 7
    result.options["params"]["mu"] = 7
    assert all(np.isnan(bias).all() for bias in result.bias.values())
    assert walk.estimate(**job).to_dict() == before
