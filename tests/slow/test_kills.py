import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from slow import killing
from slow.support import BOX, alive, assert_same, bowls, command, logged, posix_only, wait_until

import mosad

pytestmark = posix_only
TESTS = Path(__file__).parents[1]
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join([str(TESTS), *sys.path])}

MODEL = """
import json, os, subprocess, sys, time
here = os.path.dirname(os.path.abspath(__file__))
def evaluate(design):
    with open(here + "/calls", "a") as file:
        file.write("x\\n")
    if os.path.exists(here + "/hang") and os.path.getsize(here + "/calls") > 2 * 5:
        child = subprocess.Popen(["sleep", "60"])
        with open(here + "/hanging", "a") as file:
            file.write(f"{child.pid}\\n")
        time.sleep(60)
    return {"a": design["x"] ** 2, "b": 1 - design["x"]}
if __name__ == "__main__":
    print(json.dumps(evaluate(json.load(sys.stdin))))
"""
REST = """
budget = 16
seed = 1
workers = 2
surrogate = false
variables = { x = { low = 0, high = 1 } }
objectives = { a = "min", b = "min" }
"""
PROGRAM = 'command = ["python", "-S", "hanging_model.py"]'
FUNCTION = 'function = "hanging_model.py:evaluate"'


@contextlib.contextmanager
def started(*arguments):
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        env=ENVIRONMENT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell that runs the tests in the background has them ignore Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    with process:
        try:
            yield process
        finally:
            with contextlib.suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.parametrize("threads", [1, 4])
def test_kill_9_at_many_random_moments(tmp_path, threads):
    expected = mosad.optimize(bowls, BOX, **killing.RUN)
    with started(killing.__file__, tmp_path, 1, threads) as process:
        printed, errors = process.communicate(timeout=120)
    assert (process.returncode, errors) == (0, "")
    kills = int(printed)
    assert kills >= 15
    assert_same(mosad.load(tmp_path / "run"), expected)
    assert len(logged(tmp_path / "calls")) <= 320 + kills * threads
    assert not list((tmp_path / "run").glob(".*.draft"))


@pytest.mark.parametrize(
    ("kind", "name"),
    [(PROGRAM, "SIGKILL"), (FUNCTION, "SIGKILL"), (PROGRAM, "SIGTERM"), (FUNCTION, "SIGINT")],
)
def test_a_signal_leaves_no_children_and_a_folder_that_resumes(tmp_path, capsys, kind, name):
    (tmp_path / "hanging_model.py").write_text(MODEL, encoding="utf-8")
    (tmp_path / "p.toml").write_text(kind + REST, encoding="utf-8")
    (tmp_path / "hang").touch()
    out, number = tmp_path / "run", getattr(signal, name)
    run = ("run", tmp_path / "p.toml", "--no-report", "--out")
    with started("-m", "mosad", *run, out) as process:
        wait_until(lambda: len(logged(tmp_path / "hanging")) == 2)
        family = [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
        assert command("resume", out) == 1
        assert "in use by another run" in capsys.readouterr().err
        os.killpg(process.pid, number)
        errors = process.communicate(timeout=20)[1]
    assert process.returncode in (-number, 128 + number)
    assert "Traceback" not in errors
    assert len(family) >= 4
    wait_until(lambda: not any(map(alive, family)), 5)

    cut = mosad.load(out)
    assert (cut.n_evals, cut.n_failed) == (len(logged(tmp_path / "calls")) - 2, 0)
    assert (out / "front.csv").exists() == (name != "SIGKILL")
    (tmp_path / "hang").unlink()
    assert command("resume", out, "--no-report") == 0
    assert len(logged(tmp_path / "calls")) == 16 + 2
    assert not (out / ".mosad-scratch").exists()
    line = lambda x: (x[0] ** 2, 1 - x[0])  # noqa: E731
    assert_same(mosad.load(out), mosad.optimize(line, [(0, 1)], budget=16, seed=1, surrogate=False))


def test_forks_that_outlive_a_killed_run_do_not_hold_its_folder(tmp_path):
    script = f"""
import multiprocessing, os, signal, mosad
from concurrent.futures import ProcessPoolExecutor
from slow.support import BOX, bowls
executor = ProcessPoolExecutor(2, multiprocessing.get_context("fork"))
die = lambda _: os.kill(os.getpid(), signal.SIGKILL)
mosad.optimize(bowls, BOX, budget=400, executor=executor, callback=die, out={str(tmp_path)!r})
"""
    with started("-c", script) as process:
        assert process.wait(60) == -signal.SIGKILL
        assert mosad.resume(tmp_path, bowls).n_evals == 400


def test_a_function_that_turns_ctrl_c_into_an_error_has_not_failed():
    calls = []

    def wrapping(x):
        calls.append(x)
        try:
            if len(calls) == 5:
                signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise RuntimeError("the solver was interrupted") from None
        return bowls(x)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.warns(UserWarning, match="Ctrl-C"):
            result = mosad.optimize(wrapping, BOX, on_error="skip")
    finally:
        signal.signal(signal.SIGINT, before)
    assert (result.n_evals, result.n_failed) == (4, 0)
