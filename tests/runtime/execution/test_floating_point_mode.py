"""The caller's floating-point mode changes no result, and is left as it was found."""

import contextlib
import ctypes
import ctypes.util
import platform
import sys

import numpy as np
import pytest

import sdegen
from tests.toolchain.support import LANDAU

ROUND_UPWARD = {"x86_64": 0x800, "aarch64": 0x400000, "arm64": 0x400000}


@contextlib.contextmanager
def rounding_upward():
    library = ctypes.CDLL(ctypes.util.find_library("m"))
    before = library.fegetround()
    library.fesetround(ROUND_UPWARD[platform.machine()])
    try:
        yield
    finally:
        library.fesetround(before)


def observed_mode():
    """Whether sums round upward, and whether subnormal numbers survive."""
    tiny = sys.float_info.min
    return 1 + tiny > 1, tiny / 2 * 2 == tiny


def use_everything(solver, observe):
    solver.estimate(1, paths=1000, threads=1, progress=lambda *_: observe())
    solver.estimate(1, atol=0.1, dt=1, threads=2)
    solver.sample(1, paths=10)
    solver.trajectory(1)
    solver.step_size(0, [0, 0])
    with pytest.raises(solver.SolverError):
        solver.estimate(9, paths=10, dt=0.1, params={"square": 1}, initial={"x": 9})
    observe()


@pytest.mark.parametrize("upward", [False, True])
def test_the_mode_is_restored(walk, upward):
    seen = set()
    with rounding_upward() if upward else contextlib.nullcontext():
        use_everything(walk, lambda: seen.add(observed_mode()))
    assert seen == {(upward, True)}


def every_answer(solver):
    return [
        solver.estimate([0.3, 1], atol=0.05, seed=1, threads=2).to_dict(),
        solver.estimate(1, paths=1000, step_rtol=0.01, seed=1, threads=1).to_dict(),
        solver.sample(1, paths=10, params={"a": 0.3}, seed=1)["energy"].tolist(),
        solver.trajectory(1, seed=1)["x"].tolist(),
        [
            rule(0, [x], step_atol=0.003)
            for rule in (solver.step_size, solver.first_step)
            for x in (0.3, 0.7, 5.1)
        ],
    ]


# The second build takes the way of processors other than x86.
@pytest.mark.parametrize("flags", ["", "-DSDEGEN_STANDARD_FLOAT_MODE"])
def test_results_do_not_depend_on_the_callers_rounding(flags, monkeypatch):
    monkeypatch.setenv("CFLAGS", flags)
    solver = sdegen.build(LANDAU)
    with rounding_upward():
        upward = every_answer(solver)
        assert observed_mode() == (True, True)
    assert upward == every_answer(solver)


def test_numpy_may_be_set_to_raise(walk):
    seen = set()
    with np.errstate(all="raise"):
        use_everything(walk, lambda: None)
        seen.update(np.geterr().values())
    assert seen == {"raise"}
