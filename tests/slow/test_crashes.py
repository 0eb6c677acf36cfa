"""Crashes of mosad's own process, and a second Ctrl-C."""

import signal
import subprocess
import time

import pytest
from helpers import python_command
from slow.support import logged, posix_only, wait_until
from slow.test_kills import started

import mosad

CRASHING = """
    import os, sys, threading, mosad
    calls, lock = [], threading.Lock()
    def plain(x):
        if x[0] > 1.9:
            os._exit(9)
        return x[0] ** 2 + x[1] ** 2, (x[0] - 1) ** 2 + x[1] ** 2
    def counting(x):
        calls.append(x)
        return plain(x)
    def locking(x):
        with lock:
            return plain(x)
    f, out = globals()[sys.argv[1]], sys.argv[2]
    if os.path.exists(out):
        mosad.resume(out, f)
    else:
        mosad.optimize(f, [(-2, 2)] * 2, budget=16, surrogate=False, seed=1, out=out,
                       start=[[0, 0], [2, 0.25]])
"""


@pytest.mark.parametrize(("function", "crashes"), [("plain", 1), ("counting", 2), ("locking", 2)])
def test_resume_names_the_design_that_crashed_and_gets_past_it(tmp_path, function, crashes):
    command = python_command(CRASHING, function, tmp_path / "run")
    runs = [subprocess.run(command, capture_output=True, text=True) for _ in range(crashes + 1)]
    assert [run.returncode for run in runs] == [9] * crashes + [0]
    assert "Evaluation 2, of [2.0, 0.25], crashes the process" in runs[-1].stderr
    result = mosad.load(tmp_path / "run")
    assert result.n_evals == 16 and "[2.0, 0.25]" in result.first_failure


@posix_only
def test_a_second_ctrl_c_ends_a_call_into_c_that_holds_the_interpreter(tmp_path):
    script = f"""
import ctypes, mosad
from slow.support import log
from pathlib import Path
def stuck(x):
    libc, mutex = ctypes.PyDLL(None), ctypes.create_string_buffer(128)
    libc.pthread_mutex_lock(mutex)
    log(Path({str(tmp_path / "stuck")!r}))
    libc.pthread_mutex_lock(mutex)
mosad.optimize(stuck, [(0, 1)])
"""
    with started("-c", script) as process:
        wait_until(lambda: logged(tmp_path / "stuck"))
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        time.sleep(0.3)
        assert process.poll() is None
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == -signal.SIGINT


def test_a_programs_own_signal_handler_may_still_exit():
    def leave(*_):
        raise SystemExit(3)

    before = signal.signal(signal.SIGTERM, leave)
    try:
        with pytest.raises(SystemExit):
            mosad.optimize(lambda x: signal.raise_signal(signal.SIGTERM), [(0, 1)], on_error="skip")
    finally:
        signal.signal(signal.SIGTERM, before)
