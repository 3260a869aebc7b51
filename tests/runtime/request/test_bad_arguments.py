"""A bad argument is refused with its name and, where there is one, the fix."""

from math import inf, nan

import numpy as np
import pytest

WRONG_VALUES = [
    ({"times": None}, "No output times"),
    ({"times": []}, "times is empty"),
    ({"times": [1, nan]}, "times must be finite"),
    ({"times": inf}, "times must be finite"),
    ({"times": [1, 10**400]}, "times must be finite"),
    ({"times": [1, -1]}, "before the start"),
    ({"times": 1e308, "t0": -1e308}, "t0"),
    ({"t0": nan}, "t0 must be finite"),
    ({"params": {"sigam": 1}}, "Did you mean 'sigma'"),
    ({"params": {"mu": inf}}, "'mu' must be finite"),
    ({"initial": {"X": 1}}, "Did you mean 'x'"),
    ({"initial": {"x": nan}}, r"initial\['x'\] must be finite"),
    ({"initial": {"x": [1, 2]}}, r"use sample\(\)"),
    ({"atol": -1}, "atol must be .*not negative"),
    ({"rtol": {"tilted": -1}}, r"rtol\['tilted'\] must be .*not negative"),
    ({"atol": {"positon": 1}}, "Did you mean 'position'"),
    ({"atol": nan}, "atol must be finite"),
    ({"atol": 0}, "both 0"),
    ({"confidence": 99}, "between 0 and 1"),
    ({"confidence": 1}, "between 0 and 1"),
    ({"confidence": 0}, "between 0 and 1"),
    ({"paths": 0}, "paths must be at least 1"),
    ({"paths": 2.5}, "paths must be a whole number"),
    ({"paths": True}, "paths must be a whole number"),
    ({"paths": np.True_}, "paths must be a whole number"),
    ({"paths": [5, 5]}, "2 entries for 1 times"),
    ({"min_paths": 1}, "min_paths must be at least 2"),
    ({"min_paths": 100, "max_paths": 10}, "must not be above max_paths"),
    ({"path_growth": 1}, "path_growth must be above 1"),
    ({"scheme": "milstein"}, "'euler' or 'implicit'"),
    ({"norm": 2}, "'max' or 'l1' or 'l2'"),
    ({"noise": "uniform"}, "'normal' or 'three-point'"),
    ({"weighted": "yes"}, "weighted must be False or True"),
    ({"weighted": np.ones(2)}, "weighted must be False or True"),
    ({"weight_floor": 0}, "weight_floor must be positive"),
    ({"dt": 0}, "dt must be positive"),
    ({"dt": 0.1, "step_rtol": 0.1}, "not both"),
    ({"step_atol": -1e-3}, "step_atol must be .*not negative"),
    ({"step_rtol": {"z": 1}}, "no such state"),
    ({"step_atol": 0}, "step tolerances of 'x' are both 0"),
    ({"start_atol": 0, "start_rtol": 0}, "start tolerances of 'x' are both 0"),
    ({"step_scale": -1}, "step_scale must be .*not negative"),
    ({"min_step": 1, "max_step": 0.1}, "must not be above max_step"),
    ({"max_step": 0}, "max_step must be positive"),
    ({"step_growth": 0.5}, "step_growth must be at least 1"),
    ({"substeps": 0}, "substeps must be at least 1"),
    ({"max_steps": 0}, "max_steps must be at least 1"),
    ({"seed": -1}, "seed must not be negative"),
    ({"threads": 0}, "threads must be at least 1"),
]
WRONG_TYPES = [
    ({"times": "1,2"}, "times must be a real number"),
    ({"times": b"12"}, "times must be a real number"),
    ({"times": [1, None]}, "times must be a real number"),
    ({"times": [1j]}, "times must be a real number"),
    ({"times": [[1, 2]]}, "flat list"),
    ({"times": [1, [2, 3]]}, "flat list"),
    ({"params": [1]}, "params must be a dict"),
    ({"params": {"mu": "1"}}, "'mu' must be a real number"),
    ({"params": {"mu": np.complex64(1j)}}, "'mu' must be a real number"),
    ({"params": {"mu": np.ones(2)}}, "'mu' must be a real number"),
    ({"initial": [1, 2, 3]}, "initial must be a dict"),
    ({"atol": [1, 2]}, "atol must be a real number"),
    ({"max_step": np.ones(2)}, "max_step must be a real number"),
    ({"seed": 1.5}, "seed must be a whole number"),
    ({"executor": 4}, "executor must be"),
    ({"progress": "bar"}, "progress must be"),
    ({"max_path": 5}, "Did you mean 'max_paths'"),
    ({"sigma": 2}, r"params=\{'sigma'"),
]


@pytest.mark.parametrize(
    ("error", "keywords", "message"),
    [(ValueError, *case) for case in WRONG_VALUES] + [(TypeError, *case) for case in WRONG_TYPES],
    ids=lambda value: str(value)[:40],
)
def test_estimate(walk, error, keywords, message):
    with pytest.raises(error, match=message):
        walk.estimate(**{"times": 1, "paths": 10} | keywords)


@pytest.mark.parametrize(
    ("function", "arguments", "keywords", "error", "message"),
    [
        ("sample", [1], {}, TypeError, "paths"),
        ("sample", [1], {"paths": 0}, ValueError, "paths must be at least 1"),
        ("sample", [1], {"paths": 3, "atol": 1}, TypeError, "no keyword 'atol'"),
        ("sample", [1], {"paths": 3, "initial": {"x": [1, 2]}}, ValueError, "each of the 3 paths"),
        ("trajectory", [[1, 2]], {}, TypeError, "until must be a real number"),
        ("trajectory", [-1], {}, ValueError, "until must be .*not negative"),
        ("trajectory", [1], {"t0": 2}, ValueError, "until must be at least 2"),
        ("trajectory", [1], {"path": -1}, ValueError, "path must be"),
        ("trajectory", [1], {"threads": 2}, TypeError, "no keyword 'threads'"),
        ("step_size", [nan, [0, 0]], {}, ValueError, "t must be finite"),
        ("step_size", [0, [0]], {}, ValueError, "Give one for each of"),
        ("step_size", [0, {"x": 0, "y": 0}], {}, TypeError, "state must be"),
        ("step_size", [0, [0, 0]], {"max_step": np.ones(2)}, TypeError, "max_step must be"),
        ("first_step", [0, [0, inf]], {}, ValueError, "state must be finite"),
        ("first_step", [0, [0, 0]], {"dt": 1}, TypeError, r"first_step\(\) has no keyword 'dt'"),
    ],
)
def test_other_functions(walk, function, arguments, keywords, error, message):
    with pytest.raises(error, match=message):
        getattr(walk, function)(*arguments, **keywords)
