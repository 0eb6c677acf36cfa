"""A `Problem` as a pymoo problem, so that pymoo's algorithms can be run beside ours.

This module imports pymoo, so import it where it is used.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from pymoo.core import mixed
from pymoo.core import variable as kinds
from pymoo.core.problem import Problem as PymooProblem

from mosad._errors import InputError
from mosad._model.problem import Problem, spec_of
from mosad._model.space import Space
from mosad.study._running.evaluator import Evaluator
from mosad.study._spec.design import minimised

#: Every objective and constraint of a failed evaluation: pymoo's algorithms cannot take NaN.
FAILED = 1e30


class MosadProblem(PymooProblem):
    """The problem as pymoo states one: all minimised, and feasible where G is at most 0.

    Real variables make a box (a log scale by its logarithm); any others make `vars`.

    Attributes:
        n_failed: How many evaluations have failed.
        if_feasible: For each call, its designs' objectives; NaN for any that is not feasible.
    """

    def __init__(self, problem: Problem, *, skip_errors: bool = False) -> None:
        space = spec_of(problem).space
        self._is_mixed = bool(space.is_whole.any())
        domain: dict[str, Any] = (
            {"vars": _mixed_variables(space)}
            if self._is_mixed
            else {"n_var": space.n_genes, "xl": space.ranges[:, 0], "xu": space.ranges[:, 1]}
        )
        self._problem, self.n_failed = problem, 0
        self.if_feasible: list[np.ndarray] = []
        self._evaluator = evaluator = Evaluator(problem, skip_errors=skip_errors)
        # A column of G for each finite side of each limit: (output, sign, bound).
        self._sides = [
            (evaluator.n_obj + j, sign, bound)
            for j in range(evaluator.n_con)
            for sign, bound in ((-1.0, evaluator.low[j]), (1.0, evaluator.high[j]))
            if math.isfinite(bound)
        ]
        super().__init__(n_obj=evaluator.n_obj, n_ieq_constr=len(self._sides), **domain)

    def name(self) -> str:
        """The problem's own name."""
        return self._problem.name or "problem"

    def operators(self) -> dict[str, Any]:
        """The keywords that one of pymoo's genetic algorithms needs for these variables."""
        if not self._is_mixed:
            return {}
        duplicates = mixed.MixedVariableDuplicateElimination
        return {
            "sampling": mixed.MixedVariableSampling(),
            "mating": mixed.MixedVariableMating(eliminate_duplicates=duplicates()),
            "eliminate_duplicates": duplicates(),
        }

    def genes(self, X: Any) -> np.ndarray:
        """pymoo's designs as rows of genes."""
        rows = [[x[key] for key in self.vars] for x in X] if self._is_mixed else X
        return np.array(rows, dtype=float, order="C")

    def _evaluate(self, X: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        values = self._evaluator.values(self.genes(X))
        failed = ~np.isfinite(values).all(axis=1, keepdims=True)
        self.n_failed += int(failed.sum())
        out["F"] = np.where(failed, FAILED, values[:, : self.n_obj])
        if self._sides:
            G = np.column_stack([sign * (values[:, j] - bound) for j, sign, bound in self._sides])
            out["G"] = np.where(failed, FAILED, G)
            failed |= (G > 0).any(axis=1, keepdims=True)
        self.if_feasible.append(np.where(failed, math.nan, out["F"]))

    def _calc_pareto_front(self, *_: Any, **__: Any) -> np.ndarray | None:
        front = self._problem.pareto_front()
        return None if front is None else minimised(front, self._problem)


def _mixed_variables(space: Space) -> dict[str, Any]:
    """One of pymoo's variables for each gene."""
    found: list[Any] = []
    for name, variable in space.variables.items():
        kind = variable._gene_kind()
        if kind == "permutation" or space.genes[name] in [each[0] for each in space.sized_subsets]:
            what = "permutation" if kind == "permutation" else "subset with a size"
            raise InputError(
                f"{name!r} is a {what}, which pymoo's mixed variables do not include. "
                "Leave pymoo's algorithms out for this problem."
            )
        for low, high in variable._ranges():
            if kind == "subset":
                found.append(kinds.Binary())
            elif kind == "choice":
                found.append(kinds.Choice(options=list(range(len(variable._items)))))
            else:
                number = kinds.Integer if kind == "integer" else kinds.Real
                found.append(number(bounds=(low, high)))
    return {f"x{i + 1}": variable for i, variable in enumerate(found)}
