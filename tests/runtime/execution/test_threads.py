"""Calls from several threads at once."""

import threading
from concurrent.futures import ThreadPoolExecutor

import sdegen
from tests.runtime.support import JOB
from tests.toolchain.support import LANDAU


def test_simultaneous_calls_give_what_each_gives_alone(landau):
    def solve(k):
        job = JOB | {"seed": k, "params": {"a": k / 10}, "threads": 1 + k % 3}
        path = landau.trajectory(1, seed=k)["x"].tolist()
        return landau.estimate(**job).to_dict(), path

    alone = [solve(k) for k in range(6)]
    gate = threading.Barrier(6)
    with ThreadPoolExecutor(6, initializer=gate.wait) as pool:
        assert list(pool.map(solve, range(6))) == alone


def test_simultaneous_builds_give_one_module(landau):
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(sdegen.build, [LANDAU] * 4)) == {landau}


def test_an_absurd_number_of_threads_is_harmless(landau):
    assert landau.estimate(threads=10**9, **JOB).to_dict() == landau.estimate(**JOB).to_dict()
