"""`Case`: a test problem in a form that both mosad and pymoo can search."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.problem import Problem as PymooProblem
from pymoo.problems import get_problem

from mosad import problems

Rows = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Case:
    """Functions of a matrix of designs. Objectives are minimised; feasible is at most 0."""

    name: str
    bounds: np.ndarray
    n_obj: int
    objectives: Rows
    constraints: Rows | None = None
    #: What a front is turned into before its hypervolume is taken.
    scored: Rows = np.asarray

    def as_pymoo(self) -> PymooProblem:
        return _PymooCase(self)


class _PymooCase(PymooProblem):
    def __init__(self, case: Case) -> None:
        low, high = case.bounds.T
        middle = case.bounds.mean(axis=1)[None]
        n_con = 0 if case.constraints is None else case.constraints(middle).shape[1]
        super().__init__(n_var=len(low), n_obj=case.n_obj, n_ieq_constr=n_con, xl=low, xu=high)
        self._case = case

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self._case.objectives(X)
        if self._case.constraints is not None:
            out["G"] = self._case.constraints(X)


def box(n: int, low: float, high: float) -> np.ndarray:
    return np.tile([float(low), float(high)], (n, 1))


def from_mosad(name: str, n_obj: int | None = None, n_var: int | None = None) -> Case:
    problem = problems.get(name, n_obj, n_var)
    return Case(
        _labelled(problem.name, n_obj),
        problem.bounds,
        problem.n_obj,
        problem.evaluate,
        problem.constraints if problem.n_con else None,
    )


def from_pymoo(name: str, *args: Any, **options: Any) -> Case:
    problem = get_problem(name.lower().replace("-", "_"), *args, **options)

    def output(key: str) -> Rows:
        return lambda X: problem.evaluate(X, return_values_of=[key])

    return Case(
        _labelled(name, options.get("n_obj")),
        np.column_stack([problem.xl, problem.xu]).astype(float),
        problem.n_obj,
        output("F"),
        output("G") if problem.n_ieq_constr else None,
    )


def _labelled(name: str, n_obj: int | None) -> str:
    return name if n_obj is None else f"{name}-m{n_obj}"
