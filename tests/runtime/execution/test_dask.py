"""A real Dask cluster on loopback. Its workers have never seen the solver."""

import json
import os
import signal

import pytest
from click.testing import CliRunner

from sdegen.cli.main import main
from tests.runtime.support import JOB, assert_same_bits
from tests.toolchain.support import LANDAU, PATIENCE

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=4, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_a_client_and_its_executor_give_the_local_bits(landau, client):
    local = landau.estimate(**JOB)
    assert_same_bits(landau.estimate(executor=client, **JOB), local)
    assert_same_bits(landau.estimate(executor=client.get_executor(), **JOB), local)


def test_the_scheduler_flag(landau, client):
    flags = ["--times", "0.5,1", "--paths", "30123", "--step-rtol", "1e-2", "--seed", "7", "--json"]
    with distributed.get_task_stream(client) as stream:
        done = CliRunner().invoke(
            main, ["run", str(LANDAU), *flags, "--scheduler", client.scheduler.address]
        )
    assert done.exit_code == 0, done.output
    assert json.loads(done.stdout)["mean"] == landau.estimate(**JOB).to_dict()["mean"]
    assert stream.data


class Recording:
    """A client that keeps its futures, and so their results on the workers."""

    def __init__(self, client):
        self.client, self.futures = client, []

    def __getattr__(self, name):
        return getattr(self.client, name)

    def submit(self, *arguments, **keywords):
        self.futures.append(self.client.submit(*arguments, **keywords))
        return self.futures[-1]


@pytest.mark.parametrize("wrapped", [False, True])
def test_a_worker_that_dies_with_an_undelivered_task_does_not_change_the_answer(
    landau, client, wrapped
):
    job, recording, lost = JOB | {"paths": 300_000}, Recording(client), []

    def kill_once(done, planned):
        if not lost:
            newest = recording.futures[-1]  # results are taken in order, so not yet delivered
            distributed.wait(newest, PATIENCE)
            (holder,) = client.who_has([newest])[newest.key]
            os.kill(client.run(os.getpid, workers=[holder])[holder], signal.SIGKILL)
            lost.append((newest, holder))

    executor = distributed.cfexecutor.ClientExecutor(recording) if wrapped else recording
    result = landau.estimate(executor=executor, progress=kill_once, **job)
    assert_same_bits(result, landau.estimate(**job))
    ((task, dead),) = lost
    task.result(PATIENCE)
    (survivor,) = client.who_has([task])[task.key]
    assert survivor != dead
    client.wait_for_workers(2, PATIENCE)


def test_the_wrappers_own_futures_are_not_used_but_its_choice_of_workers_is(landau, client):
    chosen = min(client.nthreads())
    wrapper = client.get_executor(workers=[chosen])
    wrapper.submit = lambda *_: pytest.fail("its futures can hang when a worker dies")
    with distributed.get_task_stream(client) as stream:
        assert_same_bits(landau.estimate(executor=wrapper, **JOB), landau.estimate(**JOB))
    assert {task["worker"] for task in stream.data} == {chosen}
