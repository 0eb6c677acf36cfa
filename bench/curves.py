"""Quality against evaluations, beside Optuna and pymoo: python bench/curves.py [SEEDS]

This draws docs/images/quality.png, the README's plot, from the held-out design problems. The
peers' runs take some minutes for each seed, and are kept in bench/.cache.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pymoo
from costly import DESIGNS, share_of_long_run
from grid import grid
from matplotlib.figure import Figure
from optuna_peers import peer_run
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core import mixed, variable
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from suites.designs import Design

import mosad

BUDGETS = (20, 50, 100, 300, 1_000, 3_000, 10_000)
_PICTURE = Path(__file__).parents[1] / "docs" / "images" / "quality.png"
_CACHE = Path(__file__).parent / ".cache" / f"pymoo-{pymoo.__version__}"


class _Recorded(ElementwiseProblem):
    """A design problem for pymoo, which keeps the outputs of every evaluation."""

    def __init__(self, design: Design) -> None:
        variables = {name: _for_pymoo(v) for name, v in design.variables.items()}
        super().__init__(vars=variables, n_obj=design.n_obj, n_ieq_constr=design.n_con)
        self.design = design
        self.outputs: list[Any] = []

    def _evaluate(self, x: dict[str, Any], out: dict[str, Any], *_: Any, **__: Any) -> None:
        logs = [name for name, v in self.design.variables.items() if getattr(v, "log", False)]
        values = self.design.outputs(**x | {name: np.exp(x[name]) for name in logs})
        self.outputs.append(values)
        out["F"] = values[: self.n_obj]
        if self.n_ieq_constr:
            out["G"] = values[self.n_obj :]


def _for_pymoo(stated: Any) -> variable.Variable:
    if isinstance(stated, mosad.Choice):
        return variable.Choice(options=list(stated.items))
    if isinstance(stated, mosad.Integer):
        return variable.Integer(bounds=(stated.low, stated.high))
    bounds = (stated.low, stated.high)
    return variable.Real(bounds=tuple(np.log(bounds)) if stated.log else bounds)


def _nsga2(design: Design, seed: int, length: int) -> np.ndarray:
    """The outputs of each evaluation, with pymoo's operators for mixed variables."""
    path = _CACHE / f"{design.name}-mixed-NSGA-II-{seed}-{length}.npy"
    if not path.exists():
        problem, unique = _Recorded(design), mixed.MixedVariableDuplicateElimination()
        algorithm = NSGA2(
            sampling=mixed.MixedVariableSampling(),
            mating=mixed.MixedVariableMating(eliminate_duplicates=unique),
            eliminate_duplicates=unique,
        )
        minimize(problem, algorithm, ("n_eval", length), seed=seed)
        _CACHE.mkdir(parents=True, exist_ok=True)
        np.save(path, problem.outputs)
    return np.load(path)


def _optuna(sampler: str, design: Design, seed: int, length: int) -> np.ndarray:
    return peer_run(design, sampler, seed, length)[0]


def _theirs(
    run: Callable[..., np.ndarray], length: int, design: Design, seed: int
) -> dict[int, float]:
    """No peer knows its budget, so the start of one run stands for each smaller budget."""
    F, G = np.hsplit(run(design, seed, length), [design.n_obj])
    feasible = (G <= 0).all(axis=1)
    return {b: share_of_long_run(design, F[:b][feasible[:b]]) for b in BUDGETS if b <= length}


def _ours(design: Design, seed: int, budgets: tuple[int, ...], **keywords: Any) -> dict[int, float]:
    """mosad plans for its budget, so each one has a run of its own."""
    problem = design.as_problem()
    runs = {
        b: mosad.optimize(problem, budget=b, seed=seed, points=None, **keywords) for b in budgets
    }
    return {b: share_of_long_run(design, r.F if r.feasible else r.F[:0]) for b, r in runs.items()}


CURVES = {
    "mosad": partial(_ours, budgets=BUDGETS),
    "mosad, surrogate=False": partial(_ours, budgets=BUDGETS, surrogate=False),
    "Optuna TPESampler": partial(_theirs, partial(_optuna, "TPESampler"), 300),
    "pymoo NSGA-II": partial(_theirs, _nsga2, 10_000),
}


def _draw(curves: dict[str, np.ndarray]) -> None:
    """Each has a row for each seed. The line is their median, and the band their range."""
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    colours = ("#0072b2", "#0072b2", "#cc79a7", "#009e73")
    styles = ("o-", ".--", "^-", "D-")
    for (name, shares), colour, style in zip(curves.items(), colours, styles, strict=True):
        budgets = BUDGETS[: shares.shape[1]]
        axes.plot(budgets, np.median(shares, axis=0), style, color=colour, ms=5, label=name)
        axes.fill_between(budgets, shares.min(0), shares.max(0), color=colour, alpha=0.15, lw=0)
    axes.set(xscale="log", xlabel="Evaluations", ylabel="Share of a long run's hypervolume")
    axes.set_title("Mean over four held-out problems (higher is better)", loc="left", size=11)
    axes.set_xticks(BUDGETS, [f"{budget:,}" for budget in BUDGETS])
    axes.minorticks_off()
    axes.grid(color="0.92")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right", fontsize=9)
    figure.savefig(_PICTURE, dpi=110)


def _curve(place: int, name: str, seed: int) -> list[float]:
    return list(CURVES[name](DESIGNS[place], seed).values())


def main() -> None:
    """Print and draw the means over the problems."""
    seeds = range(1, 1 + int(sys.argv[1] if sys.argv[1:] else 3))
    curves = {name: grid(_curve, range(len(DESIGNS)), seeds, name).mean(axis=0) for name in CURVES}
    for name, shares in curves.items():
        print(f"{name:<22}", *(f"{share:.3f}" for share in np.median(shares, axis=0)))
    _draw(curves)


if __name__ == "__main__":
    main()
