"""Rules stated with require=, beside the same rules as constraints: python bench/rules.py [SEEDS]

The problems are made up, and have linear objectives, so that a solver gives their fronts. Figures
are medians of the share of that front's hypervolume, and CPU time for each evaluation.
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import sys
import time

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from targets import write_table

import mosad

BUDGET = 10_000


def problems() -> dict[str, tuple[np.ndarray, LinearConstraint, float, bool]]:
    """For each: the costs, the rules, the upper bound, and whether the variables are 0 or 1."""
    rng = np.random.default_rng(7)
    shares = np.kron(np.eye(20), np.ones(4))
    routes = np.vstack([np.kron(np.eye(5), np.ones(6)), np.kron(np.ones(5), np.eye(6))])
    supply, demand = [80, 60, 50, 70, 40], [50, 30, 70, 20, 40, 60]
    transport = LinearConstraint(routes, [0] * 5 + demand, supply + demand)
    uses, weights = rng.random((12, 15)), rng.integers(10, 100, (1, 100))
    resources = LinearConstraint(uses, ub=0.3 * uses.sum(axis=1))
    knapsack = LinearConstraint(weights, ub=weights.sum() // 3)
    return {
        "20 products over 4 stores": (
            rng.random((2, 80)),
            LinearConstraint(shares, 1, 1),
            1,
            False,
        ),
        "transport, 5 by 6": (rng.random((2, 30)), transport, 100, False),
        "15 products, 12 resources": (-rng.random((2, 15)), resources, 1, False),
        "knapsack of 100": (-rng.random((2, 100)), knapsack, 1, True),
    }


def solved_front(
    costs: np.ndarray, rules: LinearConstraint, high: float, binary: bool
) -> np.ndarray:
    """The optima of weighted sums and, for real variables, the lines between them."""
    given = {"constraints": rules, "bounds": Bounds(0, high), "integrality": int(binary)}
    shares = np.linspace(0.001, 0.999, 81)
    F = np.array([costs @ milp([w, 1 - w] @ costs, **given).x for w in shares])
    return F if binary else np.linspace(F[:-1], F[1:], 12).reshape(-1, 2)


def stated(
    way: str, costs: np.ndarray, rules: LinearConstraint, high: float, binary: bool
) -> mosad.Problem:
    n = costs.shape[1]

    def times(matrix: np.ndarray, design: object) -> np.ndarray:
        return matrix[:, design["items"]].sum(axis=1) if binary else matrix @ design

    def excess(design: object) -> np.ndarray:
        totals = times(rules.A, design)
        # An equality gets the tolerance that a named constraint would have.
        slack = 1e-4 * abs(rules.ub) * (rules.lb == rules.ub)
        sides = np.r_[rules.lb - totals - slack, totals - rules.ub - slack]
        return sides[np.isfinite(sides)]

    space = (
        {"variables": {"items": mosad.Subset(range(n))}} if binary else {"bounds": [(0, high)] * n}
    )
    how = {"linear": {"require": rules}, "function": {"require": excess}}
    return mosad.Problem(
        lambda d: times(costs, d), **space, **how.get(way, {"constraints": excess})
    )


def main() -> None:
    seeds = range(1, 1 + int(sys.argv[1] if len(sys.argv) > 1 else 3))
    rows = []
    for name, parts in problems().items():
        front, cells = solved_front(*parts), []
        low, span = front.min(axis=0), np.ptp(front, axis=0)
        whole = mosad.indicators.hypervolume((front - low) / span, [1.1, 1.1])
        for way in ("linear", "function", "constraints"):
            mosad.optimize(stated(way, *parts), budget=400, seed=0)  # This loads the code.
            began, shares = time.process_time(), []
            for seed in seeds:
                result = mosad.optimize(stated(way, *parts), budget=BUDGET, seed=seed, points=None)
                volume = mosad.indicators.hypervolume((result.F - low) / span, [1.1, 1.1])
                shares.append(result.feasible * volume / whole)
            each = (time.process_time() - began) / len(seeds) / BUDGET
            print(f"{name}, {way}: {each * 1e6:.0f} µs for each evaluation", flush=True)
            cells.append(f"{np.median(shares):.2f}")
        rows.append([name, *cells])
    write_table("rules", ["Stated as", "linear rules", "a function", "constraints"], rows)


if __name__ == "__main__":
    main()
