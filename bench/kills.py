"""1,000 kills at random moments, each resumed to the identical front: python bench/kills.py [KILLS]

Each attempt at a run is a fork of this process, so it needs a POSIX system. The kills fall while
the run evaluates, writes its journal or a checkpoint, starts, resumes or finishes.
"""

from __future__ import annotations

import itertools
import os
import random
import signal
import sys
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from targets import at_least, at_most

import mosad
from mosad._search.running import driver

BOX = [(-2.0, 2.0)] * 2
EARLIER = {"x1": [0.5, -1.0], "x2": [0.5, 1.0], "f1": [0.5, 2.0], "f2": [0.5, 5.0]}
#: Each kind of run, with its number of threads.
KINDS: dict[str, tuple[dict[str, Any], int]] = {
    "auto": ({"budget": 400}, 1),
    "auto on 4 threads": ({"budget": 400}, 4),
    "de": ({"budget": 400, "algorithm": "de"}, 1),
    "reused results": ({"budget": 400, "evaluated": EARLIER}, 1),
    "large batches": ({"budget": 400, "batch_size": 20}, 4),
    "surrogates": ({"budget": 40}, 1),
}


def objectives(x: np.ndarray) -> tuple[float, float] | None:
    return None if x[1] < -1.5 else (x[0] ** 2 + x[1] ** 2, (x[0] - 1) ** 2 + x[1] ** 2)


def attempt(folder: Path, options: dict[str, Any], threads: int) -> None:
    calls = (folder / "calls").open("ab", buffering=0)

    def slow(x: np.ndarray) -> tuple[float, float] | None:
        calls.write(b".")
        time.sleep(random.uniform(0.0005, 0.002) * threads)
        return objectives(x)

    run, executor = folder / "run", ThreadPoolExecutor(threads) if threads > 1 else None
    if (run / "checkpoint.npz").exists():
        mosad.resume(run, slow, executor=executor)
    else:
        mosad.optimize(slow, BOX, out=run, overwrite=True, executor=executor, **options)


def kill_until_finished(folder: Path, options: dict[str, Any], threads: int) -> int:
    """Returns the number of kills."""
    (folder / "calls").touch()
    kills = 0
    while True:
        before = (folder / "calls").stat().st_size
        pid = os.fork()
        if not pid:
            attempt(folder, options, threads)
            os._exit(0)
        # Three kills in four wait for an evaluation; the others fall in the start of an attempt.
        deadline = time.monotonic() + 3.0 * (kills % 4 != 3)
        while (folder / "calls").stat().st_size == before and time.monotonic() < deadline:
            time.sleep(0.002)
        time.sleep(random.uniform(0, 0.06))
        os.kill(pid, signal.SIGKILL)
        code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        if code != -signal.SIGKILL:
            if code:
                sys.exit(f"An attempt in {folder} exited with {code}.")
            return kills
        kills += 1


def main(wanted: int) -> None:
    warnings.simplefilter("ignore")
    # Frequent checkpoints, so that many kills fall while one is written.
    driver._CHECKPOINT_SECONDS, driver._SAVING_SHARE, driver._TICK_SECONDS = 0.01, 0.5, 0.01
    kills = runs = identical = repeated = under_way = 0
    for seed, (options, threads) in enumerate(itertools.cycle(KINDS.values())):
        options = options | {"seed": seed}
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            expected = mosad.optimize(objectives, BOX, out=folder / "unbroken", **options)
            count = kill_until_finished(folder, options, threads)
            found = mosad.load(folder / "run")
            repeated += (folder / "calls").stat().st_size - options["budget"]
        same = np.array_equal(found.X, expected.X) and np.array_equal(found.F, expected.F)
        kills, runs, identical = kills + count, runs + 1, identical + same
        under_way += count * threads
        if kills >= wanted:
            break
    print(f"{kills:,} kills in {runs} runs; {repeated:,} evaluations were made again")
    at_least("runs that ended with the identical front", identical, runs)
    at_most("evaluations made again, for each that could be under way", repeated / under_way, 1)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
