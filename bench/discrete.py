"""Black-box orders, sets and choices: python bench/discrete.py [TASK ...]

`auto` runs beside itself at T = 0, beside the best plain chain for each task and budget, and beside
NSGA-II. Each figure is a mean share of the best known hypervolume. The peers' fronts and the long
runs take some minutes, and are kept as peers.py says. It needs MOSAD_DATA. With no
argument it runs the tasks of the manual's table, and with `all` the twelve of suites/discrete.py.
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import itertools
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import applications
import moocore
import numpy as np
from peers import CACHE
from plain_chain import MOVES, TEMPERATURES, plain_chain
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling import rnd
from suites.discrete import TASKS, Task
from targets import write_table

import mosad

BUDGETS, SEEDS, PEER_SEEDS, TUNING_SEEDS = (5_000, 100_000), (1, 2, 3), (1, 2), (11, 12, 13)
_LONG_CHAIN, _LONG_RUN = 1_000_000, 200_000
LISTED = {
    "kro_ab100": "Tour, kroAB100",
    "knapsack_250": "Knapsack, knapsack.250.2",
    "flow_shop": "Flow shop, 50 × 10",
    "changeovers": "Changeovers, 40 jobs",
    "three_tours": "Tour with three costs, 40 cities",
    "nk_landscape": "NK landscape, 64 switches",
}


class _Peer(Problem):
    def __init__(self, task: Task) -> None:
        shape = {"n_var": len(task.start), "n_obj": task.n_obj, "n_ieq_constr": task.n_con}
        super().__init__(xl=0, xu=task.start, vtype=int, **shape)
        self.task = task

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        outputs = self.task.outputs(self.task.start[X] if self.task.kind == "permutation" else X)
        out["F"], out["G"] = np.hsplit(outputs, [self.n_obj])


class _DrawAgain(Mutation):
    """What pymoo's mixed-variable algorithm does to a choice, for a whole matrix at once."""

    def _do(self, problem: Any, X: np.ndarray, random_state: Any = None, **_: Any) -> np.ndarray:
        drawn = random_state.integers(0, problem.task.start + 1, X.shape)
        return np.where(random_state.random(X.shape) < 1 / X.shape[1], drawn, X)


def _advised(name: str) -> dict[str, Any]:
    """The operators of pymoo's page on each kind of variable."""
    if name in ("kro_ab100", "knapsack_250"):
        instance = applications.tours if name == "kro_ab100" else applications.items
        return instance(Path(os.environ["MOSAD_DATA"])).advised
    rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    operators = {
        "permutation": (rnd.PermutationRandomSampling(), OrderCrossover(), InversionMutation()),
        "subset": (rnd.BinaryRandomSampling(), TwoPointCrossover(), BitflipMutation()),
        "choices": (rnd.IntegerRandomSampling(), UniformCrossover(), _DrawAgain()),
        "integers": (rnd.IntegerRandomSampling(), SBX(**rounded), PM(**rounded)),
    }[TASKS[name]().kind]
    return dict(zip(("sampling", "crossover", "mutation"), operators, strict=True))


def _front(F: np.ndarray) -> np.ndarray:
    return F[moocore.is_nondominated(F)] if len(F) else F


def _kept(label: str, make: Callable[[], list[np.ndarray]]) -> list[np.ndarray]:
    path = CACHE / f"discrete-{label}-{len(BUDGETS)}-{len(SEEDS)}.npz"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        np.savez(path, *make())
    with np.load(path) as stored:
        return [stored[name] for name in stored.files]


def nsga2(name: str, seed: int) -> list[np.ndarray]:
    """At each budget, the front of all that one run has evaluated."""

    def run() -> list[np.ndarray]:
        algorithm, found, fronts = NSGA2(**_advised(name)), [], []
        algorithm.setup(_Peer(TASKS[name]()), termination=("n_eval", BUDGETS[-1]), seed=seed)
        for budget in BUDGETS:
            while algorithm.has_next() and algorithm.evaluator.n_eval < budget:
                algorithm.next()
                F, violation = algorithm.off.get("F", "CV")
                found.append(F[violation[:, 0] <= 0])
            fronts.append(_front(np.vstack(found)))
        return fronts

    return _kept(f"{name}-NSGA-II-{seed}", run)


def chains(name: str) -> list[np.ndarray]:
    """For each budget, the fronts of the plain chain that did best on other seeds.

    The last entry is the front of long runs of the chain that is best at the largest budget.
    """
    task = TASKS[name]()

    def run() -> list[np.ndarray]:
        kinds, fronts = list(itertools.product(MOVES[task.kind], TEMPERATURES)), []
        for budget in BUDGETS:
            tried = [
                [_front(plain_chain(task, *k, budget, s)) for s in TUNING_SEEDS] for k in kinds
            ]
            best = _front(np.vstack([F for runs in tried for F in runs]))
            kind = kinds[np.argmax([sum(_share(task, F, best) for F in runs) for runs in tried])]
            fronts += [_front(plain_chain(task, *kind, budget, seed)) for seed in SEEDS]
        long = [_front(plain_chain(task, *kind, _LONG_CHAIN, seed)) for seed in TUNING_SEEDS]
        return [*fronts, _front(np.vstack(long))]

    return _kept(f"{name}-chains", run) if task.n_obj == 2 else []


def ours(name: str, budget: int, seed: int, **changes: Any) -> np.ndarray:
    """The whole front of one run of `auto`."""
    algorithm = mosad.Settings.preset("auto", **changes)
    problem = TASKS[name]().as_problem()
    result = mosad.optimize(problem, algorithm=algorithm, budget=budget, seed=seed, points=None)
    return result.F if result.feasible else result.F[:0]


def _share(task: Task, F: np.ndarray, best: np.ndarray) -> float:
    """Hypervolume over the best front's, scaled to its ideal and nadir, up to 1.1."""
    if not len(F):
        return 0.0
    low = best.min(axis=0)
    extent = np.maximum(np.ptp(best, axis=0), task.least_extent * abs(low) + 1e-9)
    found, most = (moocore.hypervolume((each - low) / extent, ref=1.1) for each in (F, best))
    return float(found / most)


def compare(name: str) -> np.ndarray:
    """The shares, by budget and method."""
    task, plain, peers = TASKS[name](), chains(name), [nsga2(name, seed) for seed in PEER_SEEDS]
    rows = [
        [
            [ours(name, budget, seed) for seed in SEEDS],
            [ours(name, budget, seed, acceptance="never") for seed in SEEDS],
            plain[i * len(SEEDS) : (i + 1) * len(SEEDS)],
            [fronts[i] for fronts in peers],
        ]
        for i, budget in enumerate(BUDGETS)
    ]
    best = task.exact
    if best is None:
        long = _kept(f"{name}-long", lambda: [ours(name, _LONG_RUN, 0)])
        best = _front(np.vstack([*long, *plain, *(F for runs in rows[-1] for F in runs)]))
    return np.array(
        [[np.mean([_share(task, F, best) for F in runs] or np.nan) for runs in row] for row in rows]
    )


if __name__ == "__main__":
    names, rows = list(TASKS) if sys.argv[1:] == ["all"] else sys.argv[1:] or list(LISTED), []
    print(f"{'':30}", *(f"{title:>9}" for title in ("auto", "T = 0", "one chain", "NSGA-II")))
    with ProcessPoolExecutor() as pool:
        for name, table in zip(names, pool.map(compare, names), strict=True):
            for budget, shares in zip(BUDGETS, table, strict=True):
                print(f"{name:22}{budget:8,}", *(f"{share:9.3f}" for share in shares), flush=True)
            cells = [f"{table[0, j]:.2f}, {table[-1, j]:.2f}" for j in (0, 1, 3)]
            rows.append([LISTED.get(name), *cells])
    if names == list(LISTED):
        write_table("discrete", ["Problem", "`auto`", "T = 0", "NSGA-II"], rows)
