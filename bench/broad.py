"""Scoring runs on the broad sets against pymoo."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from peers import ALGORITHMS, peer_fronts
from suites import awkward, constrained, unconstrained

import mosad

SEEDS, PEER_SEEDS = range(1, 6), range(1, 4)
_AWKWARD = awkward.TUNED_ON + awkward.HELD_OUT
CASES = {case.name: case for case in unconstrained.CASES + constrained.CASES + _AWKWARD}
UNCONSTRAINED = [case.name for case in unconstrained.CASES]
CONSTRAINED = [case.name for case in constrained.CASES]


@functools.cache
def yardstick(name: str, budget: int) -> tuple[np.ndarray, np.ndarray, float]:
    """The ideal point and the ranges to scale by, and the better peer's median hypervolume.

    They come from the peers' fronts alone: the best of each objective, and the median worst.
    """
    case = CASES[name]
    budgets = (1_000, 10_000) if case.constraints is None else (20_000,)
    # Above three objectives, one run of pymoo's SMS-EMOA takes many minutes.
    peers = list(ALGORITHMS) if case.constraints is None and case.n_obj <= 3 else ["NSGA-II"]
    fronts = [
        [peer_fronts(case, peer, seed, budgets)[budgets.index(budget)] for seed in PEER_SEEDS]
        for peer in peers
    ]
    fronts = [[case.scored(F) for F in runs] for runs in fronts]
    found = [kept for runs in fronts if (kept := [F for F in runs if len(F)])]
    if not found:  # The problems on which that happens have their fronts in the unit box.
        return np.zeros(case.n_obj), np.ones(case.n_obj), 0.0
    ideal = np.vstack([F for runs in found for F in runs]).min(axis=0)
    nadir = np.max([np.median([F.max(axis=0) for F in runs], axis=0) for runs in found], axis=0)
    ranges = np.where(nadir > ideal, nadir - ideal, 1.0)
    return ideal, ranges, max(np.median([_volume(F, ideal, ranges) for F in f]) for f in fronts)


def run_case(
    name: str, settings: mosad.Settings, budget: int, seed: int, surrogate: bool | None = None
) -> float:
    """The hypervolume of one run."""
    case = CASES[name]
    result = mosad.optimize(
        case.objectives,
        case.bounds,
        constraints=case.constraints,
        vectorized=True,
        algorithm=settings,
        budget=budget,
        seed=seed,
        surrogate=surrogate,
    )
    if not result.feasible:
        return 0.0
    return _volume(case.scored(result.F), *yardstick(name, budget)[:2])


def _volume(F: np.ndarray, ideal: Any, ranges: Any) -> float:
    return float(mosad.indicators.hypervolume((F - ideal) / ranges, [1.1] * len(ideal)))
