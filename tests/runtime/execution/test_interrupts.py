"""Ctrl-C. Each solve here would take hours, so that it ends at all is the test."""

import signal
import time

import pytest

from sdegen.driver import build_files
from tests.runtime.support import JOB, assert_same_bits
from tests.toolchain.support import LANDAU, TRUE_ENERGY, start

LONG_PATHS = "1e6, dt=1e-6, max_steps=1e15"


@pytest.mark.parametrize(
    "call",
    [
        f"estimate({LONG_PATHS}, paths=1, threads=1)",
        f"estimate({LONG_PATHS}, paths=10_000, threads=4)",
        f"sample({LONG_PATHS}, paths=10_000, threads=4)",
        f"trajectory({LONG_PATHS})",
    ],
)
def test_ctrl_c_stops_inside_one_long_path_and_leaves_no_thread(call, tmp_path):
    build_files(LANDAU, output=tmp_path)
    code = f"""
        import signal, threading, landau_solver
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
        try:
            print()
            landau_solver.{call}
        except KeyboardInterrupt as interrupt:
            print(threading.active_count(), getattr(interrupt, "partial", None))
    """
    with start(code, cwd=tmp_path) as job:
        try:
            job.stdout.readline()
            time.sleep(0.3)  # to be well inside the kernel
            job.send_signal(signal.SIGINT)
            assert job.communicate(timeout=30) == ("1 None\n", "")
        finally:
            job.kill()


@pytest.mark.parametrize("keywords", [{"paths": 1e12, "step_rtol": 1e-4}, {"atol": 1e-5}])
def test_the_interrupt_holds_the_estimate_so_far(landau, keywords):
    def interrupt(done, planned):
        if done > 50_000:
            raise KeyboardInterrupt

    before = landau.estimate(**JOB)
    with pytest.raises(KeyboardInterrupt) as caught:
        landau.estimate(1, seed=1, confidence=0.9999, progress=interrupt, **keywords)
    partial = caught.value.partial
    assert not partial.converged and "unfinished" in partial.notes[0]
    assert abs(partial.mean["energy"][0] - TRUE_ENERGY) < partial.error["energy"][0] < 0.5
    assert_same_bits(landau.estimate(**JOB), before)
