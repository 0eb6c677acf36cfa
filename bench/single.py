"""One objective, beside the peers: python bench/single.py [bbob|designs|families]

`bbob` needs coco-experiment and cma, `designs` Optuna and torch, and `families` Optuna and
scikit-learn. With no argument it runs them all.
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import contextlib
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from grid import grid
from targets import at_least, write_table

import mosad

DIMENSION, FUNCTIONS = 10, range(1, 25)
INSTANCES, HELD_OUT = (1, 2, 3), (4, 5, 6)
#: Values within this share of a front's range are level.
LEVEL = 0.002
_TARGETS = np.logspace(2, -8, 51)


class _Spent(Exception):
    """The budget is gone."""


def _with_mosad(f: Callable[[Any], float], budget: int, seed: int) -> None:
    mosad.optimize(f, [(-5, 5)] * DIMENSION, budget=budget, seed=seed)


def _with_pycma(f: Callable[[Any], float], budget: int, seed: int) -> None:
    import cma

    rng, options = np.random.default_rng(seed), {"bounds": [-5, 5], "seed": seed, "verbose": -9}
    cma.fmin2(f, lambda: rng.uniform(-4, 4, DIMENSION), 2, options, restarts=9)


def _with_dual_annealing(f: Callable[[Any], float], budget: int, seed: int) -> None:
    from scipy.optimize import dual_annealing

    dual_annealing(f, [(-5, 5)] * DIMENSION, maxiter=10**6, seed=seed)


SOLVERS = {"mosad": _with_mosad, "pycma": _with_pycma, "dual_annealing": _with_dual_annealing}


def share_of_targets(function: int, solver: str, budget: int, instance: int) -> float:
    """Of COCO's 51, from 100 to 1e-8 above the optimum."""
    import cocoex

    problem, values = cocoex.BareProblem("bbob", function, DIMENSION, instance), []

    def f(x: Any) -> float:
        if len(values) == budget:
            raise _Spent
        values.append(float(problem(np.asarray(x, dtype=float))))
        return values[-1]

    with contextlib.suppress(_Spent):
        SOLVERS[solver](f, budget, instance)
    return float(np.mean(min(values) - problem.best_value() <= _TARGETS))


def bbob() -> None:
    """The 24 functions with 10 variables, on instances that were not used for tuning."""
    rows = []
    for budget in (1_000, 10_000):
        shares = {s: grid(share_of_targets, FUNCTIONS, HELD_OUT, s, budget).mean() for s in SOLVERS}
        rows.append([f"{budget:,}", *(f"{share:.2f}" for share in shares.values())])
        ours, *peers = shares.values()
        at_least(f"Over the better peer at {budget:,}", ours / max(peers), 0.9)
    write_table("one objective", ["Evaluations", *SOLVERS], rows)


def _ours(problem: Any, budget: int, seed: int) -> float:
    result = mosad.optimize(problem, budget=budget, seed=seed)
    return result.F[0, 0] if result.feasible else np.inf


def _as_one(design: Any) -> Any:
    """The design problem with one objective: the mean of its own, each scaled to its front."""
    from suites.designs import Design

    front = mosad.optimize(design.as_problem(), budget=20_000, seed=0, surrogate=False).F
    ideal, ranges, m = front.min(axis=0), np.ptp(front, axis=0), design.n_obj

    def outputs(**values: Any) -> list[float]:
        found = design.outputs(**values)
        return [float(np.mean((found[:m] - ideal) / ranges)), *found[m:]]

    return Design(f"{design.name}-mean", design.variables, 1, outputs, design.n_con)


def _design_gaps(place: int, seed: int) -> list[float]:
    """How far mosad and GPSampler are from a long run's value, at 50 and at 100 evaluations."""
    from optuna_peers import peer_run
    from suites import designs

    design = _as_one((designs.TUNED + designs.HELD_OUT)[place])
    outputs = peer_run(design, "GPSampler", seed)[0]
    theirs = np.where((outputs[:, 1:] <= 0).all(axis=1), outputs[:, 0], np.inf)
    found = [_ours(design.as_problem(), budget, seed) for budget in (50, 100)]
    found += [theirs[:50].min(), theirs.min()]
    return np.minimum(
        np.subtract(found, min(*found, _ours(design.as_problem(), 3000, 0))), 1
    ).tolist()


def designs() -> None:
    """The design problems, each with the mean of its scaled objectives as the only one."""
    from suites.designs import HELD_OUT, TUNED

    gaps = np.median(grid(_design_gaps, range(len(TUNED + HELD_OUT)), (1, 2, 3)), axis=1)
    print(f"{'':<18}{'mosad 50':>10}{'100':>10}{'GP 50':>10}{'100':>10}")
    for design, row in zip(TUNED + HELD_OUT, gaps, strict=True):
        print(f"{design.name:<18}", *(f"{gap:>9.4f}" for gap in row))
    print(f"{'mean':<18}", *(f"{gap:>9.4f}" for gap in gaps.mean(axis=0)))
    for budget, ours, theirs in zip((50, 100), gaps.T[:2], gaps.T[2:], strict=True):
        ahead, behind = (ours < theirs - LEVEL).sum(), (ours > theirs + LEVEL).sum()
        print(f"At {budget}: ahead on {ahead}, behind on {behind}")
        at_least(f"Mean lead over GPSampler at {budget}", np.mean(theirs - ours), -LEVEL)


def _family_points(solver: str, seed: int) -> np.ndarray:
    """The error and the logarithm of the size, for each of 80 trials."""
    import optuna
    from suites.families import VARIABLES, error_and_size, suggest

    points = []

    def evaluate(design: dict[str, Any]) -> tuple[float, float]:
        points.append(error_and_size(design))
        return points[-1]

    if solver == "mosad":
        mosad.optimize(mosad.Problem(evaluate, variables=VARIABLES), budget=80, seed=seed)
    else:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        sampler = optuna.samplers.TPESampler(seed=seed)
        study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
        study.optimize(lambda trial: evaluate(suggest(trial)), n_trials=80)
    return np.array(points)


def families() -> None:
    """Accuracy against size over four families of scikit-learn's models, on its digits."""
    from scipy.stats import mannwhitneyu

    points = grid(_family_points, ("mosad", "TPE"), range(1, 11))
    low, high = points.min(axis=(0, 1, 2)), np.array([0.5, 5.5])
    scaled = (points - low) / (high - low)
    ours, theirs = ([mosad.indicators.hypervolume(F, 1) for F in runs] for runs in scaled)
    for name, volumes in (("mosad", ours), ("TPE", theirs)):
        print(f"Hypervolume of {name}: {np.mean(volumes):.4f} ± {np.std(volumes):.4f}")
    print(f"Rank-sum test: p = {mannwhitneyu(ours, theirs).pvalue:.3f}")
    at_least("Over TPE", np.mean(ours) / np.mean(theirs), 1)


def main() -> None:
    """Run the parts that the arguments name."""
    parts = {"bbob": bbob, "designs": designs, "families": families}
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
