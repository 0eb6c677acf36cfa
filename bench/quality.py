"""The fronts of `auto` beside the peers': python bench/quality.py [SECTION ...]

The sections are paper, cec, broad_sets, awkward_kinds, units and steering. All use
seeds 1 to 5, at most 100 points, and the defaults. The first two need MOSAD_DATA.
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import sys

import broad
import numpy as np
import reference
from broad import SEEDS
from grid import geometric_mean, grid
from scipy.stats import mannwhitneyu
from suites import awkward
from targets import at_least, at_most, write_table

import mosad

AUTO = mosad.Settings.preset("auto")
# Mean IGD of the CEC 2009 MOEA/D code on UF1 to UF6, with 100 points.
CEC_WINNER = (0.0044, 0.0060, 0.0064, 0.061, 0.255, 0.326)


def paper() -> None:
    peers = {instance: reference.best_peers()[instance] for instance in reference.whole_fronts()}
    medians = np.median(grid(reference.run_instance, list(peers), SEEDS, AUTO, 100_000), axis=1)
    ratios = dict(zip(peers, medians / np.array(list(peers.values())), strict=True))
    print("100,000 evaluations: median IGD; IGD and hypervolume over the best peer's")
    for ((name, m), (igd, volume)), median in zip(ratios.items(), medians, strict=True):
        print(f"  {name:6}{m:3}  {median[0]:8.4f}  {igd:7.3f}  {volume:6.3f}")
    igds = np.array([ratios[instance][0] for instance in reference.whole_fronts()])
    at_most("worst IGD ratio", igds.max(), 1.05)
    at_most("geometric mean IGD ratio", geometric_mean(igds), 0.72)
    worst = "{:.2f}, on {} with {} objectives".format(
        igds.max(), *reference.whole_fronts()[igds.argmax()]
    )
    row = [f"{len(igds)} instances", f"{geometric_mean(igds):.2f}", f"{igds.min():.2f}", worst]
    write_table("paper", ["IGD over the best peer's", "Geometric mean", "Best", "Worst"], [row])
    print(f"least hypervolume ratio: {min(ratio[1] for ratio in ratios.values()):.3f}")


def cec() -> None:
    instances = [(f"UF{i}", 2) for i in range(1, 7)]
    means = grid(reference.run_instance_igd, instances, SEEDS, AUTO, 300_000).mean(axis=1)
    for (name, _), mean, target in zip(instances, means, CEC_WINNER, strict=True):
        at_most(f"{name}, 300,000 evaluations, mean IGD", mean, target)


def _beside_pymoo(names: list[str], budget: int, *, listed: bool = False) -> list[str]:
    """Print the shares of the peer's hypervolume, and return two cells that sum them up."""
    theirs = np.array([broad.yardstick(name, budget)[2] for name in names])
    ours = np.median(grid(broad.run_case, names, SEEDS, AUTO, budget), axis=1)
    shares = ours / np.maximum(theirs, 1e-300)
    print(f"{budget:,} evaluations: level or ahead on {(shares >= 1).sum()} of {len(names)}")
    for name, share, volume in zip(names, shares, ours, strict=True):
        if share > 1e100:
            print(f"  {name}: a hypervolume of {volume:.3f}, where the peer has none")
        elif share < 1 or listed:
            print(f"  {name}: {share:.4f} of the peer's hypervolume")
    at_least("  the least share", shares.min(), 0.95)
    behind = [f"{names[i]} {shares[i]:.2f}" for i in shares.argsort() if shares[i] < 0.985]
    return [f"{(shares >= 1).sum()} of {len(names)}", ", ".join(behind) or "none"]


def broad_sets() -> None:
    rows = [
        ["1,000", *_beside_pymoo(broad.UNCONSTRAINED, 1_000)],
        ["10,000", *_beside_pymoo(broad.UNCONSTRAINED, 10_000)],
        ["20,000, constrained", *_beside_pymoo(broad.CONSTRAINED, 20_000)],
    ]
    write_table("broad", ["Evaluations", "Level or ahead", "Below 0.99 of the peer's"], rows)


def awkward_kinds() -> None:
    for title, cases in (("Tuned on", awkward.TUNED_ON), ("Held out", awkward.HELD_OUT)):
        print(title)
        _beside_pymoo([case.name for case in cases if not case.constraints], 10_000, listed=True)
        _beside_pymoo([case.name for case in cases if case.constraints], 20_000, listed=True)


def _in_other_units(name: str, factor: float, shift: float, seed: int) -> float:
    problem = mosad.problems.get(name)
    factors, shifts = np.ones(problem.n_obj), np.zeros(problem.n_obj)
    factors[0], shifts[0] = factor, shift
    F = mosad.optimize(
        lambda X: problem.evaluate(X) * factors + shifts,
        problem.bounds,
        vectorized=True,
        budget=30_000,
        seed=seed,
    ).F
    return mosad.indicators.igd((F - shifts) / factors, problem.pareto_front())


def units() -> None:
    names = ["ZDT1", "ZDT3", "DTLZ1", "DTLZ2", "DTLZ7", "UF2", "UF8"]
    plain = grid(_in_other_units, names, SEEDS, 1.0, 0.0)
    for factor, shift in ((1e6, 0.0), (1e-6, 0.0), (1.0, -1000.0)):
        changed = grid(_in_other_units, names, SEEDS, factor, shift)
        ratio = geometric_mean(np.median(changed, axis=1) / np.median(plain, axis=1))
        least = mannwhitneyu(changed, plain, axis=1).pvalue.min() * len(names)
        print(f"f1 * {factor:g} + {shift:g}: IGD is {ratio:.3f} times what it was")
        at_least("  least rank-sum p of the problems, Bonferroni-corrected", min(least, 1), 0.05)


def _near_and_off(target: tuple[float, ...], radius: float | None, seed: int) -> list[float]:
    point = np.array(target) / np.linalg.norm(target)
    prefer = None if radius is None else list(radius * point)
    problem = mosad.problems.get("DTLZ2", n_obj=len(point))
    F = mosad.optimize(problem, budget=20_000, seed=seed, prefer=prefer).F
    return [np.median(np.linalg.norm(F - point, axis=1)), np.median(np.linalg.norm(F, axis=1) - 1)]


def steering() -> None:
    for m in (5, 10):
        targets = [(1.0,) * m, tuple(range(1, m + 1))]
        plain = np.median(grid(_near_and_off, targets, SEEDS, None), axis=1)
        steered = [np.median(grid(_near_and_off, targets, SEEDS, r), axis=1) for r in (0.5, 1.3)]
        near, off = (np.array(steered) / plain).max(axis=(0, 1))
        at_most(f"{m} objectives, distance to the preferred point, over unsteered", near, 0.25)
        at_most(f"{m} objectives, distance off the front, over unsteered", off, 1)


if __name__ == "__main__":
    for section in (paper, cec, broad_sets, awkward_kinds, units, steering):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
