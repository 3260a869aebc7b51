"""A real Dask cluster on loopback. Its workers have never seen the solver."""

import json
import os
import signal

import pytest
from click.testing import CliRunner

from sdegen.cli.main import main
from tests.running.support import JOB, assert_same_bits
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


def test_killing_a_worker_mid_run_does_not_change_the_answer(landau, client):
    job = JOB | {"paths": 300_000}
    victim = min(client.run(os.getpid).values())
    killed_at = []

    def kill_once(done, planned):
        if not killed_at:
            os.kill(victim, signal.SIGKILL)
            killed_at.append(done)

    result = landau.estimate(executor=client, progress=kill_once, **job)
    assert killed_at[0] < job["paths"] / 2
    assert_same_bits(result, landau.estimate(**job))
    client.wait_for_workers(2, PATIENCE)
