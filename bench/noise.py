"""Noisy objectives, beside NSGA-II and averaging by hand: python bench/noise.py [SEEDS]

Each objective of DTLZ2, ZDT1 and ZDT2, with 10 variables, gets normal noise of 2% or 10% of its
range. The budget is 10,000. IGD is of the returned designs' true values, and the bias is how much
too good the reported ones are, in deviations of the noise. Figures are medians.
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import sys

import numpy as np
from grid import grid
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from suites.case import Case
from targets import write_table

import mosad

BUDGET, AVERAGED = 10_000, 5
METHODS = ("noisy=True", "five by hand", "NSGA-II")


def run(method: str, name: str, deviation: float, seed: int) -> tuple[float, float]:
    problem, rng = mosad.problems.get(name, n_var=10), np.random.default_rng(seed)
    samples = AVERAGED if method == "five by hand" else 1

    def f(X: np.ndarray) -> np.ndarray:
        noise = rng.normal(0, deviation, (samples, len(X), problem.n_obj))
        return problem.evaluate(X) + noise.mean(axis=0)

    if method == "NSGA-II":
        case = Case(name, problem.bounds, problem.n_obj, f)
        result = minimize(case.as_pymoo(), NSGA2(), ("n_eval", BUDGET), seed=seed)
    else:
        budget, noisy = BUDGET // samples, samples == 1
        result = mosad.optimize(
            f, problem.bounds, vectorized=True, budget=budget, noisy=noisy, seed=seed
        )
    true = problem.evaluate(result.X)
    return mosad.indicators.igd(true, problem.pareto_front()), (true - result.F).mean() / deviation


if __name__ == "__main__":
    seeds = range(1, 1 + int(sys.argv[1] if len(sys.argv) > 1 else 10))
    rows = []
    for name in ("DTLZ2", "ZDT1", "ZDT2"):
        for deviation in (0.02, 0.1):
            medians = np.median(grid(run, METHODS, seeds, name, deviation), axis=1)
            rows.append([f"{name}, {deviation:.0%}", *(f"{d:.2g} ({b:.2f})" for d, b in medians)])
    write_table("noise", ["Problem and noise", "`noisy=True`", "Means of five", "NSGA-II"], rows)
