"""Quality against evaluations, beside Optuna and pymoo: python bench/curves.py [SEEDS]

This draws docs/images/quality.png, the README's plot, from the five held-out design problems. The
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
from costly import share_of_long_run
from matplotlib.figure import Figure
from optuna_peers import peer_run
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core import mixed, variable
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from suites.designs import HELD_OUT, Design

import mosad

BUDGETS = (20, 30, 50, 100, 300, 500, 1_000, 3_000, 10_000)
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
    "Optuna TPESampler": partial(_theirs, partial(_optuna, "TPESampler"), 500),
    "pymoo NSGA-II": partial(_theirs, _nsga2, 10_000),
}


def _draw(means: dict[str, dict[int, float]]) -> None:
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    colours = ("#0072b2", "#0072b2", "#cc79a7", "#009e73")
    styles = ("o-", ".--", "^-", "D-")
    for (name, shares), colour, style in zip(means.items(), colours, styles, strict=True):
        axes.plot(list(shares), list(shares.values()), style, color=colour, ms=5, label=name)
    axes.set(xscale="log", xlabel="Evaluations", ylabel="Share of a long run's hypervolume")
    axes.set_title("Mean over five design problems (higher is better)", loc="left", size=11)
    axes.set_xticks(BUDGETS, [f"{budget:,}" for budget in BUDGETS])
    axes.minorticks_off()
    axes.grid(color="0.92")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right", fontsize=9)
    figure.savefig(_PICTURE, dpi=110)


def main() -> None:
    """Print each mean over the problems of the median over the seeds, and draw them."""
    seeds = range(1, 1 + int(sys.argv[1] if sys.argv[1:] else 1))
    print(f"{'':<22}", *(f"{budget:>6}" for budget in BUDGETS))
    means = {}
    for name, curve in CURVES.items():
        runs = [[curve(design, seed) for seed in seeds] for design in HELD_OUT]
        means[name] = {
            budget: float(np.mean([np.median([run[budget] for run in each]) for each in runs]))
            for budget in runs[0][0]
        }
        cells = (f"{means[name][b]:>6.3f}" if b in means[name] else " " * 6 for b in BUDGETS)
        print(f"{name:<22}", *cells, flush=True)
    _draw(means)


if __name__ == "__main__":
    main()
