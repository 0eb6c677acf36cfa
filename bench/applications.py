"""Tours, knapsacks and portfolios: against exact fronts and NSGA-II, and as they grow.

    MOSAD_DATA=... python bench/applications.py [--only targets|growth] [--seeds 3]

NSGA-II's 100,000 evaluations take most of the time: a few minutes for each seed.
"""

from __future__ import annotations

import argparse
import os
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

# Idle threads of the linear algebra library would count as NSGA-II's CPU time.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.operators.crossover.hux import HUX
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling
from pymoo.optimize import minimize
from targets import write_table

import mosad
from mosad._apps.knapsack.read import read_knapsack
from mosad._apps.portfolio.read import read_portfolio
from mosad._apps.tsp.read import read_tsp

Search = Callable[..., mosad.Result]


class Peer(Problem):
    """A vectorised problem for pymoo. The function gives two objectives, then the constraints."""

    def __init__(self, function: Callable[[np.ndarray], np.ndarray], **shape: Any) -> None:
        super().__init__(n_obj=2, xl=0, **shape)
        self.function = function

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        values = self.function(X)
        out["F"] = values[:, :2]
        if self.n_ieq_constr:
            out["G"] = values[:, 2:]


class RowRepair(Repair):
    """Mends each design with a function."""

    def __init__(self, mend: Callable[[np.ndarray], np.ndarray]) -> None:
        super().__init__()
        self.mend = mend

    def _do(self, problem: Problem, X: np.ndarray, **_: Any) -> np.ndarray:
        return np.array([self.mend(x) for x in X])


@dataclass(frozen=True)
class Instance:
    """`exact` is minimised, and `signs` makes mosad's F so. The last two are NSGA-II's keywords."""

    name: str
    target: float
    search: Search
    signs: tuple[int, int]
    exact: np.ndarray
    peer: Peer
    stock: dict[str, Any]
    advised: dict[str, Any]

    def share(self, F: np.ndarray) -> float:
        """Hypervolume over the exact front's, scaled to its ideal and nadir, up to 1.1."""
        low, extent = self.exact.min(axis=0), np.ptp(self.exact, axis=0)
        found, best = (moocore.hypervolume((f - low) / extent, ref=1.1) for f in (F, self.exact))
        return found / best


def tours(data: Path) -> Instance:
    """pymoo's page on permutations advises turning every tour to begin at the same city."""
    files = [data / "tsp" / f"kro{letter}100.tsp" for letter in "AB"]
    costs = read_tsp(files).costs
    peer = Peer(lambda X: costs[:, X, np.roll(X, 1, axis=1)].sum(axis=2).T, n_var=100, xu=99)
    stock = {
        "sampling": PermutationRandomSampling(),
        "crossover": OrderCrossover(),
        "mutation": InversionMutation(),
    }
    advised = stock | {"repair": RowRepair(lambda tour: np.roll(tour, -tour.argmin()))}
    exact = np.loadtxt(data / "tsp" / "kroAB100.exact_front.txt")[:, 1:]
    search = partial(mosad.tsp, files)
    return Instance("kroAB100", 0.997, search, (1, 1), exact, peer, stock, advised)


def items(data: Path) -> Instance:
    """pymoo's page on repair advises half-uniform crossover, and dropping items at random."""
    path = data / "knapsack" / "knapsack.250.2"
    sack, rng = read_knapsack(path), np.random.default_rng(0)

    def lighten(chosen: np.ndarray) -> np.ndarray:
        order = rng.permutation(np.flatnonzero(chosen))
        over = (sack.capacities < sack.weights[:, order].cumsum(axis=1).T).any(axis=1)
        chosen[order[over]] = False
        return chosen

    def evaluate(X: np.ndarray) -> np.ndarray:
        return np.hstack([-(X @ sack.profits.T), X @ sack.weights.T - sack.capacities])

    peer = Peer(evaluate, n_var=250, n_ieq_constr=2, xu=1)
    stock = {
        "sampling": BinaryRandomSampling(),
        "crossover": TwoPointCrossover(),
        "mutation": BitflipMutation(),
    }
    advised = stock | {"crossover": HUX(), "repair": RowRepair(lighten)}
    exact, search = -np.loadtxt(f"{path}.pareto"), partial(mosad.knapsack, path)
    return Instance(path.name, 0.99, search, (-1, -1), exact, peer, stock, advised)


def assets(data: Path, number: int) -> Instance:
    """pymoo's case study advises dropping weights below 0.001, and scaling the rest to sum to 1."""
    path = data / "portfolio" / f"port{number}.txt"
    market = read_portfolio(path)

    def evaluate(X: np.ndarray) -> np.ndarray:
        W = X / X.sum(axis=1, keepdims=True)
        return np.column_stack([-W @ market.mean, np.sqrt((W @ market.covariance * W).sum(axis=1))])

    def tidy(weights: np.ndarray) -> np.ndarray:
        kept = weights * (weights >= 1e-3)
        return kept / kept.sum()

    mean, variance = np.loadtxt(data / "portfolio" / f"portef{number}.txt").T
    exact, search = np.column_stack([-mean, np.sqrt(variance)]), partial(mosad.portfolio, path)
    peer = Peer(evaluate, n_var=len(market.mean), xu=1)
    return Instance(path.stem, 0.999, search, (-1, 1), exact, peer, {}, {"repair": RowRepair(tidy)})


def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    """The function's value, and the CPU seconds that it took."""
    began = time.process_time()
    value = function(*arguments, **keywords)
    return value, time.process_time() - began


def targets(data: Path, seeds: int) -> None:
    """mosad's lowest share and longest time, beside NSGA-II's medians."""
    print(f"{'':15}{'mosad':>16}{'NSGA-II, stock':>16}{'advised':>16}  target, in NSGA-II's time")
    rows = []
    for case in (tours(data), items(data), *(assets(data, number) for number in (1, 5))):
        case.search(budget=10_000, seed=0)  # Compiling is not timed.
        runs = np.empty((3, seeds, 2))
        for seed in range(seeds):
            result, seconds = timed(case.search, seed=seed + 1, points=None)
            runs[0, seed] = case.share(result.F * case.signs), seconds
            for row, operators in enumerate((case.stock, case.advised), start=1):
                stop = ("n_eval", 100_000)
                found, seconds = timed(minimize, case.peer, NSGA2(**operators), stop, seed=seed + 1)
                runs[row, seed] = case.share(found.F), seconds
        ours, peers = (runs[0, :, 0].min(), runs[0, :, 1].max()), np.median(runs[1:], axis=1)
        met = ours[0] >= case.target and ours[1] <= peers[:, 1].min()
        cells = "".join(f"{share:9.4f}{seconds:5.1f} s" for share, seconds in (ours, *peers))
        print(f"{case.name:15}{cells}  {case.target}: {'met' if met else 'MISSED'}", flush=True)
        rows.append([case.name, *("{:.3f} in {:.1f} s".format(*each) for each in (ours, peers[1]))])
    write_table("applications", ["Instance", "mosad", "NSGA-II"], rows)


def families(data: Path) -> Iterator[tuple[str, int, Callable[[int], Search]]]:
    """Each application's largest size, and its search for the first n cities, items or assets."""
    rng = np.random.default_rng(0)
    clustered = read_tsp([data / "tsp" / "dsj1000.tsp"]).costs[0]
    order = rng.permutation(1000)
    costs = np.stack([clustered, clustered[np.ix_(order, order)]])
    yield "dsj1000, and shuffled", 1000, lambda n: partial(mosad.tsp, costs[:, :n, :n])

    sack = read_knapsack(data / "knapsack" / "knapsack.750.4")

    def first_items(n: int) -> Search:
        arrays = {"profits": sack.profits[:, :n], "weights": sack.weights[:, :n]}
        return partial(mosad.knapsack, **arrays, capacities=sack.capacities * n / 750)

    yield "knapsack.750.4", 750, first_items

    loadings, mean = rng.normal(0.03, 0.05, (500, 8)), rng.normal(0.08, 0.04, 500)
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.1, 0.4, 500) ** 2)

    def first_assets(n: int) -> Search:
        return partial(mosad.portfolio, mean=mean[:n], covariance=covariance[:n, :n])

    yield "made-up assets", 500, first_assets


def growth(data: Path) -> None:
    """Default runs at a quarter, a half and the whole of each size. Powers compare the ends.

    Time should grow no faster than n. So should memory, but for the n by n costs or covariances.
    """
    print(f"{'':22}{'n':>6}{'moves':>13}{'CPU s':>8}{'peak MB':>9}")
    for name, largest, make in families(data):
        make(20)(budget=10_000, seed=0)
        rows = []
        for n in (largest // 4, largest // 2, largest):
            result, seconds = timed(make(n), seed=1)
            tracemalloc.start()  # It slows Python, so memory has a run of its own.
            make(n)(seed=1)
            megabytes = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            rows.append((n, seconds, megabytes))
            print(f"{name:22}{n:6}{result.n_evals:13,}{seconds:8.1f}{megabytes:9.0f}", flush=True)
        size, slower, larger = np.log(np.divide(rows[-1], rows[0]))
        most = 1 if name.startswith("knapsack") else 2
        verdict = "met" if slower <= size and larger <= most * size else "MISSED"
        print(
            f"  time as n^{slower / size:.2f} (at most 1), "
            f"memory as n^{larger / size:.2f} (at most {most}): {verdict}"
        )


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["targets", "growth"])
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    if "MOSAD_DATA" not in os.environ:
        parser.error("set MOSAD_DATA to the folder of public instances")
    data = Path(os.environ["MOSAD_DATA"])
    if arguments.only != "growth":
        targets(data, arguments.seeds)
    if arguments.only != "targets":
        growth(data)


if __name__ == "__main__":
    main()
