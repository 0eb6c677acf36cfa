"""Surrogates at small budgets, beside their targets: python bench/costly.py [designs|broad]

With no argument it runs both parts. `designs` needs Optuna and torch, and `broad` needs pymoo.
Everything runs in this one process, so that CPU times are comparable.
"""

from __future__ import annotations

import functools
import sys
import time
from typing import Any

import numpy as np
from suites.designs import HELD_OUT, Design
from targets import at_least, at_most, write_table

import mosad

SEEDS = (1, 2, 3)
#: Hypervolume shares within this of each other are level.
LEVEL = 0.01
#: The truss is left out, since one rule of the annealer was made with it in view.
DESIGNS = [design for design in HELD_OUT if design.name != "two-bar-truss"]


def _volume(F: np.ndarray, ideal: np.ndarray, nadir: np.ndarray) -> float:
    scaled = (F - ideal) / np.where(nadir > ideal, nadir - ideal, 1.0)
    return float(mosad.indicators.hypervolume(scaled, [1.1] * len(ideal))) if len(F) else 0.0


def _timed(problem: mosad.Problem, **keywords: Any) -> tuple[np.ndarray, float]:
    """The feasible front, and the CPU seconds of the run."""
    began = time.process_time()
    result = mosad.optimize(problem, points=None, **keywords)
    return result.F if result.feasible else result.F[:0], time.process_time() - began


@functools.cache
def _long_run(design: Design) -> np.ndarray:
    return _timed(design.as_problem(), budget=30_000, seed=0)[0]


def share_of_long_run(design: Design, F: np.ndarray) -> float:
    """The share of the hypervolume that a long run of the plain annealer reaches."""
    front = _long_run(design)
    ends = front.min(axis=0), front.max(axis=0)
    return _volume(F, *ends) / _volume(front, *ends)


def _ours(design: Design, budget: int, **keywords: Any) -> tuple[float, float]:
    """The median share, and the median CPU seconds."""
    runs = [_timed(design.as_problem(), budget=budget, seed=s, **keywords) for s in SEEDS]
    return tuple(
        np.median([(share_of_long_run(design, F), seconds) for F, seconds in runs], axis=0)
    )


def _theirs(design: Design, sampler: str, budget: int) -> tuple[float, float]:
    from optuna_peers import peer_run

    runs = []
    for seed in SEEDS:
        outputs, seconds = peer_run(design, sampler, seed)
        F, G = np.hsplit(outputs[:budget], [design.n_obj])
        runs.append((share_of_long_run(design, F[(G <= 0).all(axis=1)]), seconds[budget - 1]))
    return tuple(np.median(runs, axis=0))


def designs() -> None:
    """The design problems that were held out, beside Optuna and the plain annealer."""
    from optuna_peers import SAMPLERS

    _ours(DESIGNS[0], 20)  # The first run loads the compiled annealer.
    rows = []
    for budget in (50, 100):
        # By problem and method: the share, and the seconds.
        runs = np.array(
            [
                [
                    _ours(design, budget),
                    *(_theirs(design, sampler, budget) for sampler in SAMPLERS),
                    _ours(design, budget, surrogate=False),
                ]
                for design in DESIGNS
            ]
        )
        shares, seconds = runs.transpose(2, 0, 1)
        for design, row in zip(DESIGNS, shares, strict=True):
            print(f"{design.name:<18}{budget:>4}", *(f"{share:>7.3f}" for share in row))
        at_least("Least lead over the best peer", min(shares[:, 0] - shares[:, 1:4].max(1)), -LEVEL)
        at_most("CPU time over GPSampler's, worst", max(seconds[:, 0] / seconds[:, 1]), 0.1)
        rows.append([f"{budget} evaluations", *(f"{each:.2f}" for each in shares.mean(axis=0))])
    rows.append(["CPU seconds for 100", *(f"{each:.1f}" for each in np.median(seconds, axis=0))])
    names = [f"`{name}`" for name in (*SAMPLERS, "surrogate=False")]
    write_table("surrogates", ["", "mosad", *names], rows)


def broad(seeds: tuple[int, ...] = SEEDS) -> None:
    """The broad set at 1,000 evaluations, with surrogates and without."""
    from suites.unconstrained import CASES

    print(f"{'':<28}{'HV with/without':>16}{'ms at 200':>11}{'ms at 1,000':>13}")
    rows = []
    for case in CASES:
        problem = mosad.Problem(case.objectives, case.bounds, vectorized=True)
        plain = [_timed(problem, budget=1000, seed=s, surrogate=False)[0] for s in range(1, 12)]
        runs = [_timed(problem, budget=1000, seed=s, surrogate=True) for s in seeds]
        ends = np.vstack(plain).min(axis=0), np.median([F.max(axis=0) for F in plain], axis=0)
        ours = np.median([_volume(F, *ends) for F, _ in runs])
        ratio = ours / np.median([_volume(F, *ends) for F in plain])
        short = 1000 * _timed(problem, budget=200, seed=1, surrogate=True)[1] / 200
        long = np.median([seconds for _, seconds in runs])
        rows.append((ratio, long / short))
        print(f"{case.name:<28}{ratio:>16.3f}{short:>11.1f}{long:>13.1f}", flush=True)
    ratios, slowdowns = np.array(rows).T
    at_least("Share level with surrogate=False, or ahead", np.mean(ratios >= 1 - LEVEL), 0.9)
    at_most("Time for each design at 1,000 over that at 200, worst", slowdowns.max(), 3)


def main() -> None:
    """Run the parts that the arguments name."""
    parts = {"designs": designs, "broad": broad}
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
