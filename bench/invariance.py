"""Whether a front depends on how its problem is put: python bench/invariance.py [SECTION ...]

The sections are losses and cpu_time. A figure is the median, over seeds 1 to 3,
of the returned front's hypervolume as a share of a long run's.
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import functools
import sys
import time
from typing import Any

import numpy as np
from grid import grid
from suites.invariance import HELD_OUT, TUNED_ON
from targets import at_most, write_table

import mosad

CASES = {case.name: case for case in TUNED_ON + HELD_OUT}
SEEDS, LONG_RUN = range(1, 4), 200_000
BUDGETS = (100, 200, 300, 301, 500, 1_000, 2_000, 5_000, 10_000)
#: Each way to state the problem at 1,500 evaluations, and the most that it may lose on average.
STATEMENTS: dict[str, tuple[dict[str, Any], float]] = {
    "fine steps": ({"steps": True}, 0.02),
    "an idle constraint and an unused choice": ({"idle": True}, 0.02),
    "`noisy=True` without noise": ({"noisy": True}, 0.03),
    "batches of 50": ({"batch_size": 50}, 0.04),
    "32 results late": ({"late": 32}, 0.04),
}
STATEMENTS["all five of these"] = (
    {k: v for way, _ in STATEMENTS.values() for k, v in way.items()},
    0.06,
)


def front(name: str, budget: int, way: dict[str, Any], seed: int) -> np.ndarray:
    """The feasible front of a run by ask and tell. `way` may hold keywords of `Optimizer`."""
    case, way, rng = CASES[name], dict(way), np.random.default_rng(seed)
    steps, idle, late = way.pop("steps", False), way.pop("idle", False), way.pop("late", 0)
    stop, n = way.pop("stop", budget), len(case.bounds)
    variables: dict[str, Any] = {
        f"x{i}": mosad.Real(low, high, step=float(f"{(high - low) / 1e4:.1g}") if steps else None)
        for i, (low, high) in enumerate(case.bounds)
    }
    if idle:
        variables["supplier"] = mosad.Choice(["north", "east", "south", "west"])
    optimizer = mosad.Optimizer(mosad.Problem(variables=variables), budget=budget, seed=seed, **way)
    out: list[Any] = []
    while not optimizer.done and optimizer.n_evals < stop:
        if not late:
            out.append(optimizer.ask())
        while len(out) < min(late, budget - optimizer.n_evals):
            out.append(optimizer.ask(1))
        batch = out.pop(rng.integers(len(out)))
        X = batch.X[:, :n]
        G = [] if case.constraints is None else [case.constraints(X)]
        G += [X[:, :1] - case.bounds[0, 1] - 1] * idle
        optimizer.tell(batch, case.objectives(X).tolist(), np.hstack(G).tolist() if G else None)
    result = optimizer.result()
    return result.F if result.feasible else result.F[:0]


@functools.cache
def long_run(name: str) -> np.ndarray:
    case = CASES[name]
    options = {"constraints": case.constraints, "vectorized": True, "budget": LONG_RUN, "seed": 0}
    return mosad.optimize(case.objectives, case.bounds, **options).F


def share(name: str, budget: int, way: dict[str, Any], seed: int) -> float:
    best = long_run(name)
    ours, most = (
        mosad.indicators.hypervolume((F - best.min(0)) / np.ptp(best, axis=0), [1.1] * F.shape[1])
        if len(F)
        else 0.0
        for F in (front(name, budget, way, seed), best)
    )
    return float(ours / most)


@functools.cache
def shares(budget: int, **way: Any) -> np.ndarray:
    return np.median(grid(share, list(CASES), SEEDS, budget, way), axis=1)


def _loss_row(what: str, losses: np.ndarray, most: float) -> list[str]:
    at_most(f"{what}, mean loss", losses.mean(), most)
    print(f"  worst on {list(CASES)[losses.argmax()]}")
    figures = losses.mean(), losses[len(TUNED_ON) :].mean(), losses.max()
    return [what, *(f"{round(each, 3) + 0:.3f}" for each in figures)]


def losses() -> None:
    table = np.column_stack([shares(budget) for budget in BUDGETS])
    print(f"{'':24}", *(f"{budget:7,}" for budget in BUDGETS))
    for name, row in zip(CASES, table, strict=True):
        print(f"{name:24}", *(f"{each:7.3f}" for each in row))
    falls = (np.maximum.accumulate(table, axis=1) - table).max(axis=1)
    at_most("The greatest fall below a smaller budget", falls.max(), 0.02)
    rows = [_loss_row("a larger budget, at its worst", falls, 0.02)]
    for what, (way, most) in STATEMENTS.items():
        rows.append(_loss_row(what, shares(1_500) - shares(1_500, **way), most))
    for stop in (500, 5_000):
        lost = shares(stop) - shares(10**6, stop=stop)
        rows.append(_loss_row(f"a budget of a million, stopped at {stop:,}", lost, 0.05))
    write_table("invariance", ["Lost by", "Mean", "Mean, held out", "Worst"], rows)


def _seconds(f: Any, bounds: Any, budget: int) -> float:
    """The median CPU time of three runs. The functions cost next to nothing."""
    times = []
    for seed in (1, 2, 3):
        began = time.process_time()
        mosad.optimize(f, bounds, budget=budget, seed=seed, vectorized=len(bounds) > 2)
        times.append(time.process_time() - began)
    return float(np.median(times))


def cpu_time() -> None:
    def readme(x: np.ndarray) -> tuple[float, float]:
        return x[0] ** 2 + x[1] ** 2, (x[0] - 1) ** 2 + x[1] ** 2

    at_most("The README's example, in seconds", _seconds(readme, [(-2, 2)] * 2, 5_000), 0.5)
    for case in TUNED_ON:
        if len(case.bounds) == 10:
            times = [_seconds(case.objectives, case.bounds, budget) for budget in BUDGETS]
            print(f"{case.name:24}", *(f"{each:7.2f}" for each in times))
            at_most("  the longest, in seconds", max(times), 3)


if __name__ == "__main__":
    for section in (losses, cpu_time):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
