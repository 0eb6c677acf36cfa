"""Asynchronous runs with many workers, for `parallel.py`.

The function sleeps for log-normal times with sigma 1. Each call notes when it began and ended, and
workers count as busy for that time.
"""

from __future__ import annotations

import contextlib
import functools
import logging
import math
import os
import random
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from suites import unconstrained
from targets import at_least, at_most

import mosad
from mosad.indicators import hypervolume, igd

BOX = [(0.0, 1.0)] * 6


def zdt1(x: np.ndarray) -> tuple[float, float]:
    g = 1 + 9 * x[1:].mean()
    return x[0], g * (1 - math.sqrt(x[0] / g))


def sleep(mean: float) -> None:
    time.sleep(mean * random.lognormvariate(-0.5, 1.0))


def noted(log: Path, mean: float) -> Callable[[np.ndarray], tuple[float, float]]:
    """ZDT1 after a sleep. It is a closure, so that it travels to any worker."""

    def function(x: np.ndarray) -> tuple[float, float]:
        began = time.time()
        time.sleep(mean * random.Random(x.tobytes()).lognormvariate(-0.5, 1.0))
        with log.open("a") as file:
            file.write(f"{began} {time.time()} {os.getpid()}\n")
        g = 1 + 9 * x[1:].mean()
        return x[0], g * (1 - math.sqrt(x[0] / g))

    return function


def busy_seconds(calls: np.ndarray, first: float, last: float) -> float:
    return float(np.diff(calls[:, :2].clip(first, last)).sum())


def busy_share(workers: int, budget: int, mean: float, **options: Any) -> tuple[float, float]:
    """From when the last worker process has started until the last design is handed out.

    Also returns the seconds that the workers took to start.
    """
    with tempfile.TemporaryDirectory() as folder:
        log, began = Path(folder, "calls"), time.time()
        options |= {"workers": workers, "asynchronous": True, "out": Path(folder, "run")}
        result = mosad.optimize(noted(log, mean), BOX, budget=budget, seed=1, **options)
        calls = np.loadtxt(log)
    if not len(calls) == result.n_evals == budget:
        sys.exit(f"{len(calls)} calls were made for a budget of {budget}.")
    first = max(calls[calls[:, 2] == pid, 0].min() for pid in set(calls[:, 2]))
    last = calls[:, 0].max()
    return busy_seconds(calls, first, last) / (workers * (last - first)), first - began


def busy() -> None:
    for what, workers, budget, mean, surrogate, target in (
        ("32 workers, 1 s each", 32, 1000, 1.0, False, 0.9),
        ("128 workers, 1 s each", 128, 4000, 1.0, False, 0.9),
        ("32 workers with surrogates, 2 s each", 32, 500, 2.0, True, 0.85),
    ):
        share, start = busy_share(workers, budget, mean, surrogate=surrogate)
        at_least(f"{what} (started in {start:.1f} s), share busy", share, target)


def on_threads(function: Any, bounds: Any, seed: int, **options: Any) -> mosad.Result:
    with ThreadPoolExecutor(32) as pool:
        options |= {"executor": pool, "asynchronous": True}
        return mosad.optimize(function, bounds, budget=1000, seed=seed, **options)


def sleeping(function: Any, X: np.ndarray) -> Any:
    sleep(0.015)
    return function(X)


def quality(seeds: range = range(1, 6)) -> None:
    ratios = []
    for case in unconstrained.CASES:
        slow, options = functools.partial(sleeping, case.objectives), {"vectorized": True}
        many = [on_threads(slow, case.bounds, seed, **options).F for seed in seeds]
        one = [
            mosad.optimize(case.objectives, case.bounds, budget=1000, seed=seed, **options).F
            for seed in seeds
        ]
        ideal = np.vstack(many + one).min(axis=0)
        nadir = np.median([F.max(axis=0) for F in many + one], axis=0)
        reference = ideal + 1.1 * (nadir - ideal)
        volumes = [np.median([hypervolume(F, reference) for F in runs]) for runs in (many, one)]
        ratios.append(volumes[0] / volumes[1])
    print(f"The lower quartile is {np.quantile(ratios, 0.25):.3f}, and the least {min(ratios):.3f}")
    at_least("32 workers over one process, median hypervolume", float(np.median(ratios)), 0.98)


def slow_side(seeds: range = range(1, 22)) -> None:
    def lopsided(x: np.ndarray) -> tuple[float, float]:
        sleep(0.04 if x[0] > 0.5 else 0.004)
        return zdt1(x)

    t = np.linspace(0.5, 1, 200)
    side = np.column_stack([t, 1 - np.sqrt(t)])
    many = [on_threads(lopsided, BOX, seed).F for seed in seeds]
    one = [mosad.optimize(zdt1, BOX, budget=1000, seed=seed).F for seed in seeds]
    counts = [np.median([(F[:, 0] > 0.5).sum() for F in runs]) for runs in (many, one)]
    distances = [np.median([igd(F, side) for F in runs]) for runs in (many, one)]
    print(f"Points on the slow side: {counts[0]:g} with 32 workers, {counts[1]:g} in one process")
    print(f"IGD to that side: {distances[0]:.4f} and {distances[1]:.4f}")
    at_most("  their ratio", distances[0] / distances[1], 1.0)


@contextlib.contextmanager
def dask_worker(address: str, threads: int) -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
    command += ["--nthreads", str(threads), "--host", "127.0.0.1", "--no-dashboard"]
    # Dask's profiler samples every thread, which with 256 of them takes more than two cores.
    environment = os.environ | {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, env=environment) as process:
        try:
            yield process
        finally:
            process.kill()


def cluster(budget: int = 5000, threads: int = 64) -> None:
    """Four workers of 64 threads. One is killed after 10 s, and another is started at once."""
    import distributed

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        scheduler = stack.enter_context(distributed.LocalCluster(n_workers=0, **options))
        client, address = (
            stack.enter_context(distributed.Client(scheduler)),
            scheduler.scheduler_address,
        )
        workers = [stack.enter_context(dask_worker(address, threads)) for _ in range(4)]
        client.wait_for_workers(4)

        def replace_one() -> None:
            workers[0].kill()
            workers.append(stack.enter_context(dask_worker(address, threads)))

        threading.Timer(10, replace_one).start()
        options = {"executor": client, "asynchronous": True, "out": folder / "run"}
        result = mosad.optimize(noted(folder / "calls", 2.0), BOX, budget=budget, seed=1, **options)
        calls = np.loadtxt(folder / "calls")
    # The slots count in full all along, and the work that died with the worker counts as idle.
    first, last = calls[:, 0].min(), calls[:, 0].max()
    share = busy_seconds(calls, first, last) / (4 * threads * (last - first))
    added = int((calls[:, 2] == workers[-1].pid).sum())
    print(f"Dask: {len(calls):,} calls ended, {added} of them on the added worker")
    at_least("  256 slots, share busy", share, 0.85)
    at_most("  evaluations lost or failed", budget - result.n_evals + result.n_failed, 0)


def intake() -> None:
    """The most results a second that the loop takes in: the function costs next to nothing."""
    import distributed

    def rate(budget: int, **options: Any) -> str:
        with tempfile.TemporaryDirectory() as folder:
            options |= {"asynchronous": True, "out": folder, "budget": budget, "seed": 1}
            result = mosad.optimize(lambda x: (x[0], 1 - x[0] + x[1:].sum()), BOX, **options)
        return f"{budget / result.elapsed:,.0f} results a second"

    with ThreadPoolExecutor(32) as pool:
        print(f"Threads: {rate(30_000, executor=pool)}")
        print(f"Threads, with surrogates: {rate(600, executor=pool, surrogate=True)}")
    print(f"2 local workers: {rate(20_000, workers=2)}")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 32}
    with distributed.LocalCluster(n_workers=1, **options) as local, local.get_client() as client:
        print(f"Dask: {rate(3000, executor=client)}")
