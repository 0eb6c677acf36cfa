"""Kills a run at random moments until it ends: `python killing.py FOLDER SEED THREADS`.

Each attempt is a fork of this process, which has mosad loaded, so it costs no start-up time.
"""

import contextlib
import os
import random
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from slow.support import BOX, alive, bowls, log, logged, wait_until

import mosad
from mosad._search.running import driver

RUN = {"budget": 320, "seed": 11, "surrogate": False}


def attempt(folder, threads):
    calls = []  # A function with state resumes in this process, which saves starting a worker.

    def slow(x):
        calls.append(x)
        log(folder / "calls")
        time.sleep(random.uniform(0.001, 0.003) * threads)
        return bowls(x)

    run, executor = folder / "run", ThreadPoolExecutor(threads) if threads > 1 else None
    if (run / "checkpoint.npz").exists():
        mosad.resume(run, slow, executor=executor)
    else:
        mosad.optimize(slow, BOX, out=run, overwrite=True, executor=executor, **RUN)


def await_progress(folder, pid):
    """Until the process evaluates or ends, however slow the machine."""
    before = len(logged(folder / "calls"))
    wait_until(lambda: len(logged(folder / "calls")) > before or not alive(pid))


def main(folder, seed, threads):
    mosad.optimize(bowls, BOX, budget=400, surrogate=False, out=folder / "warm-up")
    driver._CHECKPOINT_SECONDS, driver._SAVING_SHARE, driver._TICK_SECONDS = 0.01, 0.5, 0.01
    chance, kills = random.Random(seed), 0
    while True:
        pid = os.fork()
        if not pid:
            attempt(folder, threads)
            os._exit(0)
        if kills % 4 != 3:  # The rest fall in the start of an attempt.
            await_progress(folder, pid)
        time.sleep(chance.uniform(0, 0.04))
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
        code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        if code != -signal.SIGKILL:
            print(kills)
            sys.exit(code)
        kills += 1


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
