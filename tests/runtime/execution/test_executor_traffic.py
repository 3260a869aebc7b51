"""What is sent to an executor, how much of it at once, and what comes back."""

import pickle
from concurrent.futures import Executor, ThreadPoolExecutor

import pytest

from tests.runtime.support import JOB, assert_same_bits


class Deferred:
    """A future that runs only when its result is asked for, so that tasks pile up if they can."""

    def __init__(self, executor, call):
        self._executor, self._call = executor, call

    def result(self):
        self._executor.waiting.remove(self)
        function, arguments = pickle.loads(self._call)
        answer = pickle.dumps(function(*arguments))
        self._executor.sizes += [len(self._call), len(answer)]
        return pickle.loads(answer)

    def cancel(self):
        self._executor.waiting.discard(self)


class LazyExecutor(Executor):
    def __init__(self):
        self.waiting, self.most_waiting, self.sizes = set(), 0, []

    def submit(self, function, *arguments):
        future = Deferred(self, pickle.dumps((function, arguments)))
        self.waiting.add(future)
        self.most_waiting = max(self.most_waiting, len(self.waiting))
        return future


def test_tasks_in_flight_are_bounded_and_only_sums_travel(landau):
    executor = LazyExecutor()
    result = landau.estimate(0.001, paths=2e6, dt=0.001, threads=3, executor=executor)
    assert result.paths.tolist() == [2_000_000]
    assert 3 <= executor.most_waiting <= 7 < len(executor.sizes) / 2
    # The paths' values would take 16 MB.
    assert max(executor.sizes) < 10_000 and sum(executor.sizes) < 1_000_000


def test_a_failure_withdraws_the_tasks_that_are_waiting(landau):
    executor = LazyExecutor()
    with pytest.raises(landau.SolverError):
        landau.estimate(20, paths=1e5, dt=0.5, seed=1, executor=executor)
    assert executor.most_waiting > 1 and not executor.waiting


def test_the_callers_executor_is_left_open(landau):
    with ThreadPoolExecutor(2) as pool:
        assert_same_bits(landau.estimate(executor=pool, **JOB), landau.estimate(**JOB))
        assert pool.submit(abs, -1).result() == 1


def test_something_that_is_no_executor_is_refused(landau):
    with pytest.raises(TypeError, match=r"concurrent\.futures\.Executor"):
        landau.estimate(executor="tcp://127.0.0.1:8786", **JOB)
