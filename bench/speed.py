"""Speed and memory, as ratios beside a peer in one run: python bench/speed.py

Times are CPU times with the compiled code warm, and each is the least of several runs. The
command's times are wall times. Run it on an idle machine.
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import pygmo
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions
from suites.case import Case, box
from targets import at_least, at_most

import mosad
from mosad._model.problem import spec_of

BUDGET = 100_000


def cpu_time(work: Callable[[], Any], repeats: int = 7) -> float:
    times = []
    for _ in range(repeats + 1):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times[1:])


def ours(problem: Any, algorithm: str, budget: int = BUDGET, repeats: int = 7) -> float:
    return cpu_time(
        lambda: mosad.optimize(problem, algorithm=algorithm, budget=budget, seed=1), repeats
    )


def pygmo_moead(m: int) -> float:
    problem = pygmo.problem(pygmo.dtlz(prob_id=2, dim=m + 9, fdim=m))
    moead = pygmo.moead(gen=BUDGET // 100 - 1, weight_generation="low discrepancy", seed=1)
    return cpu_time(lambda: pygmo.algorithm(moead).evolve(pygmo.population(problem, 100, seed=1)))


@numba.njit
def evaluate_all(kernel: Any, X: np.ndarray, out: np.ndarray) -> None:
    for _ in range(BUDGET // len(X)):
        for x in X:
            kernel(x, out)


def bare_evaluations(problem: Any) -> float:
    X = np.random.default_rng(1).random((1000, problem.n_var))
    return cpu_time(lambda: evaluate_all(spec_of(problem).kernel, X, np.empty(problem.n_obj)))


def dtlz2_numpy(X: np.ndarray) -> np.ndarray:
    radius = 1 + np.square(X[:, 2:] - 0.5).sum(axis=1)
    cos, sin = np.cos(X[:, :2].T * (np.pi / 2)), np.sin(X[:, :2].T * (np.pi / 2))
    return radius[:, None] * np.column_stack([cos[0] * cos[1], cos[0] * sin[1], sin[0]])


def plain(x: np.ndarray) -> tuple[float, float]:
    return x[0] ** 2 + x[1] ** 2, (x[0] - 1) ** 2 + x[1] ** 2


def compiled_objective() -> None:
    for m in (3, 10):
        problem = mosad.problems.get("DTLZ2", n_obj=m)
        de, peer, bare = ours(problem, "de"), pygmo_moead(m), bare_evaluations(problem)
        print(f"{m} objectives: de {de:.4f} s, pygmo {peer:.4f} s, evaluations {bare:.4f} s")
        at_least("  de, times faster than pygmo's moead", peer / de, 8)
        at_most("  de, times the bare evaluations", de / bare, 3)
        auto = ours(problem, "auto")
        if m == 3:
            at_least(f"  auto ({auto:.4f} s), times faster than pygmo's moead", peer / auto, 2)
        else:
            print(f"  auto ({auto:.4f} s), times faster than pygmo's moead: {peer / auto:.3g}")


def python_objective() -> None:
    x = np.zeros(12)
    alone = cpu_time(lambda: [plain(x) for _ in range(BUDGET)])
    for algorithm in ("de", "auto"):
        total = ours(mosad.Problem(plain, box(12, -2, 2)), algorithm, repeats=3)
        at_most(f"{algorithm}, µs added to a Python function", (total - alone) / BUDGET * 1e6, 5)
    case = Case("DTLZ2", box(12, 0, 1), 3, dtlz2_numpy)
    directions = get_reference_directions("energy", 3, 100, seed=1)
    began = time.process_time()
    nsga3 = NSGA3(directions, eliminate_duplicates=False)
    minimize(case.as_pymoo(), nsga3, ("n_eval", BUDGET), seed=1)
    peer = time.process_time() - began
    auto = ours(mosad.Problem(dtlz2_numpy, case.bounds, vectorized=True), "auto")
    print(f"NumPy DTLZ2: auto {auto:.4f} s, pymoo's NSGA-III {peer:.2f} s")
    at_least("  auto, times faster than NSGA-III", peer / auto, 40)


def peak_megabytes(problem: Any, budget: int) -> float:
    tracemalloc.start()
    mosad.optimize(problem, budget=budget, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def growth() -> None:
    problem = mosad.problems.get("DTLZ2")
    ratio = ours(problem, "auto", 10 * BUDGET, 3) / ours(problem, "auto")
    at_most("auto, time for ten times the budget", ratio, 12)
    peaks = [f"{peak_megabytes(problem, BUDGET * times):.1f}" for times in (1, 10, 100)]
    print(f"auto, peak MB at 1, 10 and 100 times the budget: {', '.join(peaks)}")
    large = mosad.problems.get("DTLZ2", n_obj=15, n_var=1000)
    print(f"auto, 1,000 variables and 15 objectives: {ours(large, 'auto', repeats=1):.2f} s")


def wall_time(*arguments: str, repeats: int = 5, **environment: str) -> float:
    times = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "mosad", *arguments],
                cwd=folder,
                env={**os.environ, **environment},
                capture_output=True,
                check=True,
            )
            times.append(time.perf_counter() - began)
    return min(times)


def command() -> None:
    at_most("mosad --help, s", wall_time("--help"), 0.4)
    at_most("mosad run DTLZ2 --no-report, s", wall_time("run", "DTLZ2", "--no-report"), 2)
    with tempfile.TemporaryDirectory() as empty:
        cold = wall_time("run", "DTLZ2", repeats=1, NUMBA_CACHE_DIR=empty, MPLCONFIGDIR=empty)
    at_most("the first run ever, with its report, s", cold, 20)


if __name__ == "__main__":
    for measure in (compiled_objective, python_objective, growth, command):
        if measure.__name__ in sys.argv or len(sys.argv) == 1:
            measure()
