"""Against a real scheduler and worker processes, on loopback."""

import json
import logging
import os
import socket
import sys
import time

import numpy as np
import pytest
from slow.support import BOX, assert_same, bowls, command, first_time, log, logged, wait_until

import mosad
from mosad._evaluation.parallel.dask_client import connect

distributed = pytest.importorskip("distributed")
RUN = {"budget": 48, "seed": 2}
QUIET = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}


def cluster_of(workers, **options):
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0", "allowed_failures": 0}
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, scheduler_kwargs=scheduler, **QUIET, **options
    )


@pytest.fixture(scope="module")
def client():
    with cluster_of(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def test_a_worker_is_killed_in_mid_run_and_the_objective_travels_once(client, tmp_path):
    class Heavy:
        def __init__(self):
            self.table = np.zeros(200_000)

        def __getstate__(self):
            log(tmp_path / "packed")
            return vars(self)

        def __setstate__(self, state):
            log(tmp_path / "unpacked", os.getpid())
            vars(self).update(state)

        def __call__(self, x):
            log(tmp_path / "calls")
            if len(logged(tmp_path / "calls")) > 15 and first_time(tmp_path / "died"):
                os._exit(1)
            return bowls(x + self.table[7])

    result = mosad.optimize(Heavy(), BOX, executor=client, **RUN)
    assert_same(result, mosad.optimize(bowls, BOX, **RUN))
    assert (tmp_path / "died").exists()
    assert len(logged(tmp_path / "packed")) == 1
    holders = logged(tmp_path / "unpacked")
    assert 2 <= len(holders) == len(set(holders))
    plugins = client.run(lambda dask_worker: list(dask_worker.plugins))
    assert not [name for names in plugins.values() for name in names if "mosad" in name]


def test_only_the_design_that_kills_workers_fails(client):
    def deadly(x):
        return os._exit(1) if x[0] == 0.5 else bowls(x)

    options = {"start": [0.5, 0.5], "budget": 8, "seed": 1, "on_error": "skip"}
    result = mosad.optimize(deadly, BOX, executor=client.get_executor(), **options)
    assert (result.n_evals, result.n_failed) == (8, 1)
    assert result.first_failure.startswith("evaluation 1,")


def test_the_command_runs_a_program_there_and_remembers_the_scheduler(client, tmp_path):
    assert command("init", tmp_path) == 0
    run = ("run", tmp_path / "problem.toml", "--budget", 8, "--seed", 1, "--no-report", "--out")
    address = client.scheduler.address
    assert command(*run, tmp_path / "far", "--scheduler", address, "--max-time", 0) == 0
    assert json.loads((tmp_path / "far/resume.json").read_bytes())["scheduler"] == address
    assert command("resume", tmp_path / "far", "--no-report") == 0
    assert command(*run, tmp_path / "near") == 0
    assert_same(mosad.load(tmp_path / "far"), mosad.load(tmp_path / "near"))


def test_a_cluster_that_loses_every_worker_is_an_error(monkeypatch, tmp_path):
    import dask

    def counted(x):
        log(tmp_path / "calls")
        time.sleep(0.01)
        return bowls(x)

    monkeypatch.setattr("mosad._evaluation.parallel.dask_pool._LOOK_SECONDS", 0.05)
    with (
        dask.config.set({"mosad.worker-wait": 0.2}),
        cluster_of(1, processes=False, protocol="tcp://") as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):

        def dismiss(_):
            cluster.scale(0)
            wait_until(lambda: not client.nthreads())

        with pytest.raises(mosad.EvaluationError, match="lost all its workers") as caught:
            mosad.optimize(counted, BOX, executor=client, callback=dismiss, **RUN)
    assert 0 < caught.value.result.n_evals == len(logged(tmp_path / "calls")) < 48


def test_nobody_is_listening():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(mosad.InputError, match="No Dask scheduler"), connect(address, 0.2):
            pass


def test_dask_is_not_installed(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(mosad.InputError, match="install distributed"), connect("tcp://127.0.0.1:1"):
        pass
