"""Speed and memory, as ratios beside a peer in one run: python bench/speed.py [SECTION ...]

The sections are instances, sooner, compiled, python, workers, growth and starting. They take six
minutes, and need two idle cores. The compiled code is warm, except in the first runs. Things that
are compared are timed in turn, several times, and the least time of each counts. Times are CPU
times, but wall times for workers and for whole processes.
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import functools
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import genoxide
import numba
import numpy as np
import pygmo
from grid import geometric_mean
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions
from suites.case import Case, box
from targets import at_least, at_most, write_table

import mosad

BUDGET = 100_000
GENOXIDE_MOST_OBJECTIVES = 6
INSTANCES = [(f"DTLZ{i}", m) for i in range(1, 8) for m in (3, 5, 10)]
INSTANCES += [(f"UF{i}", 2 + (i > 7)) for i in range(1, 11)]
Work = Callable[[], Any]


def least_times(
    works: dict[Any, Work], rounds: int, clock: Callable[[], float] = time.process_time
) -> dict[Any, float]:
    """The least time of each. The first round also warms them up."""
    least = dict.fromkeys(works, np.inf)
    for _ in range(rounds):
        for name, work in works.items():
            began = clock()
            work()
            least[name] = min(least[name], clock() - began)
    return least


def ours(problem: Any, algorithm: str = "auto", budget: int = BUDGET, **options: Any) -> Work:
    options |= {"algorithm": algorithm, "budget": budget, "seed": 1, "progress": False}
    return functools.partial(mosad.optimize, problem, **options)


def pygmo_run(name: str, m: int) -> Work:
    """MOEA/D with a population of 100, on pygmo's own compiled form of the problem."""
    n, number = mosad.problems.get(name, m).n_var, int(name.lstrip("DTLZUF"))
    stated = pygmo.dtlz(number, n, m) if "DTLZ" in name else pygmo.cec2009(number, False, n)
    problem = pygmo.problem(stated)
    moead = pygmo.moead(gen=BUDGET // 100 - 1, weight_generation="low discrepancy", seed=1)
    return lambda: pygmo.algorithm(moead).evolve(pygmo.population(problem, 100, seed=1))


def genoxide_run(name: str, m: int) -> Work | None:
    """The same with differential evolution, where genoxide has the problem."""
    kind, n = getattr(genoxide.problems, name.title(), None), mosad.problems.get(name, m).n_var
    if kind is None or m > GENOXIDE_MOST_OBJECTIVES or "UF" in name:
        return None
    theirs = kind(m, n)
    algorithm = genoxide.Moead(
        theirs.genome,
        objectives=theirs.objectives,
        weights=_weights(m),
        crossover=genoxide.DifferentialEvolutionCrossover(),
        mutation=genoxide.PolynomialMutation(20, rate=1 / n),
        seed=1,
    )
    return functools.partial(algorithm.run, theirs, evaluations=BUDGET)


@functools.cache
def _weights(m: int) -> np.ndarray:
    return get_reference_directions("energy", m, 100, seed=1)


def instances() -> None:
    """All the paper's instances, beside pygmo and genoxide."""
    ratios: dict[str, dict[str, float]] = {"pygmo": {}, "genoxide": {}}
    for name, m in INSTANCES:
        works = {"auto": ours(mosad.problems.get(name, m)), "pygmo": pygmo_run(name, m)}
        works |= {"genoxide": work} if (work := genoxide_run(name, m)) else {}
        times = least_times(works, 2)
        print(f"{name} ({m}), ms:", ", ".join(f"{n} {1e3 * t:.0f}" for n, t in times.items()))
        for peer in times.keys() & ratios:
            ratios[peer][f"{name} with {m} objectives"] = times[peer] / times["auto"]
    at_least("auto over pygmo", geometric_mean(list(ratios["pygmo"].values())), 3.5)
    at_least("  on its worst problem", min(ratios["pygmo"].values()), 2)
    rows = [[peer, len(each), *_mean_and_worst(each)] for peer, each in ratios.items()]
    write_table("speed", ["`auto` over", "Instances", "Geometric mean", "Worst"], rows)


def sooner() -> None:
    """The least budget, in steps of a factor of two, with which `auto` has pygmo's final IGD."""
    ratios = {}
    for name, m in INSTANCES:
        problem, theirs = mosad.problems.get(name, m), pygmo_run(name, m)
        if problem.front_is_partial:
            continue
        began, front = time.process_time(), problem.pareto_front()
        F, seconds = theirs().get_f(), time.process_time() - began
        wanted = mosad.indicators.igd(F, front)
        for budget in (2_500 * 2**k for k in range(9)):
            work = ours(problem, budget=budget, surrogate=False)
            if mosad.indicators.igd(work().F, front) <= wanted:
                ratios[f"{name} with {m} objectives"] = seconds / least_times({"": work}, 1)[""]
                print(f"{name} ({m}): {budget:,} evaluations, {list(ratios.values())[-1]:.1f}")
                break
        else:
            print(f"{name} ({m}): not reached")
    at_least("sooner than pygmo", geometric_mean(list(ratios.values())), 7)
    at_least("  on its worst problem", min(ratios.values()), 1.5)
    row = ["pygmo's final IGD", len(ratios), *_mean_and_worst(ratios)]
    write_table(
        "sooner", ["How much sooner `auto` has", "Instances", "Geometric mean", "Worst"], [row]
    )


def _mean_and_worst(ratios: dict[str, float]) -> list[str]:
    worst = min(ratios, key=ratios.__getitem__)
    return [f"{geometric_mean(list(ratios.values())):.1f}", f"{ratios[worst]:.1f}, on {worst}"]


def bare_evaluations(problem: Any) -> Work:
    X = np.random.default_rng(1).random((2000, problem.n_var))
    return lambda: [problem.evaluate(X) for _ in range(BUDGET // len(X))]


def compiled() -> None:
    """A compiled objective: DTLZ2."""
    problem, targets = mosad.problems.get("DTLZ2"), {"auto": 2, "de": 6}
    works = {name: ours(problem, name) for name in targets} | {"bare": bare_evaluations(problem)}
    times = least_times(works | {"genoxide": genoxide_run("DTLZ2", 3)}, 10)
    print("DTLZ2, ms:", ", ".join(f"{name} {1e3 * t:.1f}" for name, t in times.items()))
    for name, target in targets.items():
        at_least(f"  {name}, times faster than genoxide", times["genoxide"] / times[name], target)
    at_most("  de, times the bare evaluations", times["de"] / times["bare"], 2.5)


def dtlz2_numpy(X: np.ndarray) -> np.ndarray:
    radius = 1 + np.square(X[:, 2:] - 0.5).sum(axis=1)
    cos, sin = np.cos(X[:, :2].T * (np.pi / 2)), np.sin(X[:, :2].T * (np.pi / 2))
    return radius[:, None] * np.column_stack([cos[0] * cos[1], cos[0] * sin[1], sin[0]])


def plain(x: np.ndarray) -> tuple[float, float]:
    return x[0] ** 2 + x[1] ** 2, (x[0] - 1) ** 2 + x[1] ** 2


def python() -> None:
    """An objective in Python, plain or vectorised."""
    x, problem = np.zeros(12), mosad.Problem(plain, box(12, -2, 2))

    def in_a_folder() -> None:
        with tempfile.TemporaryDirectory() as folder:
            ours(problem, out=folder)()

    works = {name: ours(problem, name) for name in ("de", "auto")}
    works |= {"auto with a run folder": in_a_folder, "": lambda: [plain(x) for _ in range(BUDGET)]}
    times = least_times(works, 4)
    for name in filter(None, times):
        at_most(f"{name}, µs added to a call", (times[name] - times[""]) / BUDGET * 1e6, 5)
    case = Case("DTLZ2", box(12, 0, 1), 3, dtlz2_numpy)
    nsga3 = NSGA3(get_reference_directions("energy", 3, 100, seed=1), eliminate_duplicates=False)
    run = functools.partial(minimize, case.as_pymoo(), nsga3, ("n_eval", BUDGET), seed=1)
    peer = least_times({"": run}, 1)[""]
    auto = least_times({"": ours(mosad.Problem(dtlz2_numpy, case.bounds, vectorized=True))}, 8)[""]
    print(f"NumPy DTLZ2: auto {auto:.3f} s, pymoo's NSGA-III {peer:.2f} s")
    at_least("  auto, times faster than NSGA-III", peer / auto, 40)


def compiled_taking(seconds: float) -> Any:
    """An njit function that takes about so long."""

    def with_terms(terms: int) -> Any:
        @numba.njit
        def function(x: np.ndarray) -> tuple[float, float]:
            total = 0.0
            for i in range(terms):
                total += np.sin(x[0] + i)
            return x[0] ** 2 + x[1] ** 2 + 1e-9 * total, (x[0] - 1) ** 2 + x[1] ** 2

        return function

    trial = functools.partial(with_terms(10_000), np.ones(12))
    return with_terms(round(10_000 * seconds / least_times({"": trial}, 50, time.perf_counter)[""]))


def plain_of_a_millisecond(x: np.ndarray) -> tuple[float, float]:
    end = time.thread_time() + 1e-3
    while time.thread_time() < end:
        sum(range(100))
    return plain(x)


def workers() -> None:
    """Two workers beside one. Starting them is included, and compiling is not."""
    bounds, found = box(12, -2, 2), {}
    for title, problem, budget, rounds, target in (
        ("njit, 30 µs", mosad.Problem(compiled_taking(3e-5), bounds), 50_000, 3, 1.7),
        ("njit, 1 ms", mosad.Problem(compiled_taking(1e-3), bounds), 2_000, 2, 1.7),
        ("plain, 1 ms", mosad.Problem(plain_of_a_millisecond, bounds), 8_000, 1, 1.7),
        ("benchmark", mosad.problems.get("DTLZ2"), BUDGET, 4, 0.5),
        ("njit, no cost", mosad.Problem(compiled_taking(0), bounds), BUDGET, 4, 0.5),
        ("plain, no cost", mosad.Problem(plain, bounds), BUDGET, 2, 0.5),
        ("NumPy DTLZ2", mosad.Problem(dtlz2_numpy, box(12, 0, 1), vectorized=True), BUDGET, 2, 0.5),
    ):
        works = {count: ours(problem, budget=budget, workers=count) for count in (1, 2)}
        one, two = least_times(works, rounds, time.perf_counter).values()
        at_least(f"{title}: {one:.2f} s alone, {two:.2f} s on two; speed-up", one / two, target)
        found[title] = f"{one / two:.1f}"
    write_table("two workers", ["2 workers", *found], [["Speed-up", *found.values()]])


def peak_megabytes(work: Work) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def growth() -> None:
    """Ten times the budget, the variables or the points."""

    def dtlz2(budget: int = BUDGET, n_var: int = 12, m: int = 3, points: int = 100) -> Work:
        problem = mosad.problems.get("DTLZ2", n_obj=m, n_var=n_var)
        return ours(problem, budget=budget, points=points)

    def function(budget: int) -> Work:
        return ours(mosad.Problem(dtlz2_numpy, box(12, 0, 1), vectorized=True), budget=budget)

    for title, small, large in (
        ("100,000 to 1,000,000 evaluations", dtlz2(), dtlz2(10 * BUDGET)),
        ("the same for a NumPy function", function(BUDGET), function(10 * BUDGET)),
        ("12 to 120 variables", dtlz2(), dtlz2(n_var=120)),
        ("100 to 1,000 variables", dtlz2(n_var=100), dtlz2(n_var=1000)),
        ("100 to 1,000 points", dtlz2(), dtlz2(points=1000)),
        ("1,000 to 10,000 points", dtlz2(points=1000), dtlz2(points=10_000)),
        ("the same, 2 objectives", dtlz2(m=2, points=1000), dtlz2(m=2, points=10_000)),
    ):
        before, after = least_times({0: small, 1: large}, 2).values()
        less, more = peak_megabytes(small), peak_megabytes(large)
        at_most(f"{title}: {before:.2f} to {after:.2f} s; factor", after / before, 10)
        at_most(f"  peak memory, {less:.1f} to {more:.1f} MB; factor", more / less, 10)


def process(*arguments: str, cold: bool = False) -> Work:
    def run() -> None:
        with tempfile.TemporaryDirectory() as folder:
            empty = {"NUMBA_CACHE_DIR": folder, "MPLCONFIGDIR": folder} if cold else {}
            command, environment = [sys.executable, *arguments], os.environ | empty
            subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)

    return run


def starting() -> None:
    """Whole processes, with the cache full and with it empty."""
    script = "-c", "import mosad; mosad.optimize('DTLZ2')"
    own = "-c", "import mosad; mosad.optimize(lambda x: (x[0], 1 - x[0] * x[1]), [(0, 1)] * 2)"
    command = "-m", "mosad", "run", "DTLZ2"
    for title, work, rounds, target in (
        ("mosad --help", process("-m", "mosad", "--help"), 3, 0.4),
        ("DTLZ2 from Python", process(*script), 3, 2),
        ("mosad run DTLZ2 --no-report", process(*command, "--no-report"), 3, 2),
        ("the first run ever, DTLZ2 from Python", process(*script, cold=True), 2, 8),
        ("the same for a plain function", process(*own, cold=True), 1, 8),
        ("the same from the command, with its report", process(*command, cold=True), 1, 20),
        ("mosad compile", process("-m", "mosad", "compile", cold=True), 1, 30),
    ):
        at_most(f"{title}, s", least_times({"": work}, rounds, time.perf_counter)[""], target)


if __name__ == "__main__":
    sections = {
        each.__name__: each
        for each in (instances, sooner, compiled, python, workers, growth, starting)
    }
    if unknown := set(sys.argv[1:]) - set(sections):
        sys.exit(f"There is no section {unknown.pop()}. They are: {', '.join(sections)}.")
    for name in sys.argv[1:] or sections:
        sections[name]()
