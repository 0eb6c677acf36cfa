"""Against a real scheduler and worker processes, on loopback."""

import contextlib
import ctypes
import json
import logging
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from slow.support import (
    BOX,
    assert_same,
    bowls,
    command,
    first_time,
    log,
    logged,
    posix_only,
    wait_until,
)

import mosad
from mosad._evaluation.parallel.dask_client import connect
from mosad._evaluation.placement import open_pool
from mosad._evaluation.problem_file import read_problem_file
from mosad._model.problem import spec_of

distributed = pytest.importorskip("distributed")
RUN = {"budget": 48, "seed": 2, "surrogate": False}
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

    options = {"start": [0.5, 0.5], "budget": 8, "batch_size": 8, "seed": 1, "on_error": "skip"}
    result = mosad.optimize(deadly, BOX, executor=client.get_executor(), **options)
    assert (result.n_evals, result.n_failed) == (8, 1)
    assert result.first_failure.startswith("evaluation 1,")


def test_the_command_runs_a_program_there_and_remembers_the_scheduler(client, tmp_path):
    assert command("init", tmp_path) == 0
    run = (
        "run",
        tmp_path / "problem.toml",
        "--budget",
        8,
        "--seed",
        1,
        "--no-report",
        "--no-asynchronous",
        "--out",
    )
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


def program_on_the_path(folder):
    """A problem file whose program only the workers that have `folder / "bin"` can find."""
    (folder / "bin").mkdir()
    program = folder / "bin" / "fin-solver"
    program.write_text(f'#!/bin/sh\necho "$1" >> "{folder}/calls"\necho "a = $1"\necho "b = $1"\n')
    program.chmod(0o755)
    tables = '[variables]\nx = { low = 0, high = 1 }\n[objectives]\na = "min"\nb = "max"\n'
    (folder / "problem.toml").write_text(f'command = ["fin-solver", "{{x}}"]\n{tables}')
    return read_problem_file(folder / "problem.toml").problem


@posix_only
@pytest.mark.filterwarnings("ignore:The Dask worker")
def test_a_worker_that_cannot_start_the_program_is_left_out(client, tmp_path):
    problem = program_on_the_path(tmp_path)
    client.wait_for_workers(2)
    with pytest.raises(
        mosad.InputError, match=r"No worker .* 'fin-solver' was not found"
    ) as caught:
        mosad.optimize(problem, executor=client, **RUN)
    assert caught.value.result.n_evals == 0
    able, unable = client.nthreads()
    path = f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}"
    client.run(lambda: os.environ.update(PATH=path), workers=[able])
    with pytest.warns(UserWarning, match=f"{unable}.* is left out.*fin-solver") as warned:
        result = mosad.optimize(problem, executor=client, **RUN)
    assert len([each for each in warned if "left out" in str(each.message)]) == 1
    assert (result.n_evals, result.n_failed, len(logged(tmp_path / "calls"))) == (48, 0, 48)


@pytest.mark.filterwarnings("ignore:The Dask worker")
def test_a_script_that_the_workers_lack_is_no_failure_of_a_design(client, tmp_path):
    assert command("init", tmp_path) == 0
    problem = read_problem_file(tmp_path / "problem.toml").problem
    (tmp_path / "simulate.py").unlink()
    with pytest.raises(mosad.InputError, match=r"No worker .* no simulate\.py") as caught:
        mosad.optimize(problem, executor=client, **RUN)
    assert (caught.value.result.n_evals, caught.value.result.n_failed) == (0, 0)


@posix_only
def test_a_function_that_holds_the_gil_past_the_workers_ttl_is_run_once_more(client, tmp_path):
    def holding(x):
        if x[0] == 0.5:
            log(tmp_path / "held", os.getpid())
            in_worker = "distributed" in sys.modules
            ctypes.PyDLL(None).sleep(60 if in_worker else 0)
        return bowls(x)

    def expire(dask_scheduler, pid):
        """As if the five minutes had passed for this worker."""
        next(w for w in dask_scheduler.workers.values() if w.pid == pid).last_seen = 0

    def watch():
        wait_until(lambda: logged(tmp_path / "held"))
        time.sleep(0.1)
        expire(client.cluster.scheduler, int(logged(tmp_path / "held")[0]))
        client.sync(client.cluster.scheduler.check_worker_ttl)

    options = {"start": [0.5, 0.5], "budget": 8, "batch_size": 8, "seed": 1}
    with ThreadPoolExecutor(1) as threads:
        watcher = threads.submit(watch)
        result = mosad.optimize(holding, BOX, executor=client, **options)
        watcher.result()
    assert_same(result, mosad.optimize(bowls, BOX, **options))
    assert len(logged(tmp_path / "held")) == 2


def test_the_pools_size_follows_the_cluster():
    spec = spec_of(mosad.Problem(bowls, BOX))
    with (
        cluster_of(1, processes=False, protocol="tcp://") as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        open_pool(spec, 1, client, None) as pool,
    ):
        assert pool.size == 1
        for size in (3, 2):
            cluster.scale(size)
            wait_until(lambda size=size: pool.size == size)


@posix_only
@pytest.mark.filterwarnings("ignore:The run was interrupted")
@pytest.mark.parametrize("ending", ["ctrl-c", "patience"])
def test_a_frozen_scheduler_does_not_keep_the_run_from_being_saved(tmp_path, monkeypatch, ending):
    import dask

    code = (
        "import distributed, sys\n"
        f"cluster = distributed.LocalCluster(processes=False, protocol='tcp://', **{QUIET})\n"
        "print(cluster.scheduler_address, flush=True); sys.stdin.read()"
    )
    monkeypatch.setattr("mosad._evaluation.parallel.dask_pool._LOOK_SECONDS", 0.05)
    monkeypatch.setattr("mosad._evaluation.parallel.dask_pool.GRACE_SECONDS", 0.2)
    monkeypatch.setattr("mosad._evaluation.parallel.dask_client.GRACE_SECONDS", 0.2)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with contextlib.ExitStack() as stack:
        scheduler = stack.enter_context(subprocess.Popen([sys.executable, "-c", code], **pipes))
        stack.callback(scheduler.kill)
        address = scheduler.stdout.readline().strip()
        stack.callback(signal.signal, signal.SIGINT, signal.getsignal(signal.SIGINT))
        signal.signal(signal.SIGINT, signal.default_int_handler)

        def freeze(_):
            scheduler.send_signal(signal.SIGSTOP)
            if ending == "ctrl-c":
                threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
            # If the signal were lost, the run would end with an error, and the test not hang.
            wait = 30 if ending == "ctrl-c" else 0.05
            stack.enter_context(dask.config.set({"mosad.worker-wait": wait}))

        options = {"executor": address, "callback": freeze, "out": tmp_path, **RUN}
        if ending == "ctrl-c":
            assert "Ctrl-C" in mosad.optimize(lambda x: (x[0], -x[0]), BOX, **options).stop_reason
        else:
            with pytest.raises(mosad.EvaluationError, match="has not answered"):
                mosad.optimize(lambda x: (x[0], -x[0]), BOX, **options)
    assert 0 < mosad.load(tmp_path).n_evals < 48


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


def test_the_options_of_get_executor_are_kept(client):
    def where(x):
        return {"a": x[0], "b": -x[0], "worker": distributed.get_worker().address}

    problem, address = mosad.Problem(where, BOX, objectives=["a", "b"]), min(client.nthreads())
    result = mosad.optimize(problem, executor=client.get_executor(workers=[address]), **RUN)
    assert set(result.evaluations()["worker"]) == {address}


def test_an_adaptive_cluster_grows():
    def slow(x):
        time.sleep(0.1)
        return {"a": x[0], "b": -x[0], "worker": distributed.get_worker().address}

    with (
        cluster_of(1, processes=False, protocol="tcp://") as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        cluster.adapt(minimum=1, maximum=3, interval="50ms", target_duration="100ms")
        problem = mosad.Problem(slow, BOX, objectives=["a", "b"])
        result = mosad.optimize(problem, executor=client, asynchronous=True, **RUN)
    assert result.evaluations()["worker"].nunique() >= 3
