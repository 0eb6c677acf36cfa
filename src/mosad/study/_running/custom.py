"""The user's own algorithm in a study: `f(problem, budget, seed)`, on a problem with a budget."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from mosad._errors import EvaluationError, InputError
from mosad._model.problem import Problem, spec_of
from mosad.study._running.evaluator import Evaluator
from mosad.study._running.records import Record, RunOutput, best_of, curve_of
from mosad.study._spec.design import Rules, Trial

# A returned point may have been through single precision.
_SAME_POINT = 1e-6


class BudgetSpent(BaseException):
    """Ends an algorithm that goes over its budget. `except Exception` does not swallow it."""


class BudgetedProblem(Problem):
    """Any problem in one form: objectives are all minimised, and constraints hold at 0 and below.

    `evaluate` and `constraints` take one design or many, and give NaN where a design failed.
    Asking for both of one design costs one evaluation.
    """

    def __init__(self, problem: Problem, budget: int, *, skip_errors: bool) -> None:
        self._evaluator, self._budget = Evaluator(problem, skip_errors=skip_errors), budget
        m, k = self._evaluator.n_obj, self._evaluator.n_con
        super().__init__(
            self.evaluate,
            variables=problem.variables,
            constraints=self.constraints if k else None,
            vectorized=True,
            name=problem.name,
        )
        spec = spec_of(self)
        spec.space, spec.n_obj, spec.n_con = spec_of(problem).space, m, k
        self._space, self._n_obj = spec.space, m
        self._genes: list[np.ndarray] = []
        self._values: list[np.ndarray] = []
        # An evaluation gives both objectives and constraints. These are the designs evaluated so
        # far, and those among them whose objectives have been paid for but not yet asked for.
        self._known: dict[bytes, np.ndarray] = {}
        self._prepaid: set[bytes] = set()

    @property
    def n_con(self) -> int:
        """The number of constraints."""
        return self._evaluator.n_con

    @property
    def n_evals(self) -> int:
        """The evaluations made so far."""
        return len(self._values)

    def evaluate(self, design: Any, /) -> np.ndarray:
        """The objectives of one design, or a row for each of many."""
        return self._outputs(design, for_constraints=False)[..., : self._n_obj]

    def constraints(self, design: Any, /) -> np.ndarray:
        """The constraints of one design, or a row for each of many."""
        return self._outputs(design, for_constraints=True)[..., self._n_obj :]

    def _outputs(self, given: Any, *, for_constraints: bool) -> np.ndarray:
        single = isinstance(given, Mapping) or (len(given) > 0 and np.isscalar(given[0]))
        genes = [self._space.encode(design) for design in ([given] if single else given)]
        keys = [row.tobytes() for row in genes]
        values = np.empty((len(genes), self._n_obj + self.n_con))
        new = []
        for i, key in enumerate(keys):
            if key in (self._known if for_constraints else self._prepaid):
                values[i] = self._known[key]
            elif self.n_con or not for_constraints:
                new.append(i)
        if new:
            values[new] = self._pay_for([genes[i] for i in new])
        if self.n_con:
            self._known.update((keys[i], values[i].copy()) for i in new)
            if for_constraints:
                self._prepaid.update(keys[i] for i in new)
            else:
                self._prepaid.difference_update(keys)
        return values[0] if single else values

    def _pay_for(self, genes: list[np.ndarray]) -> np.ndarray:
        allowed = genes[: self._budget - self.n_evals]
        values = self._evaluator.values(np.array(allowed))
        G = values[:, self._n_obj :]
        G[:] = np.maximum(self._evaluator.low - G, G - self._evaluator.high)
        self._genes += allowed
        self._values += list(values)
        if len(allowed) < len(genes):
            raise BudgetSpent
        return values


def run_function(trial: Trial, rules: Rules) -> RunOutput:
    """Call the function, and find what it returns among the evaluations that it made."""
    budget, algorithm = trial.case.budget, trial.algorithm
    problem = BudgetedProblem(trial.case.problem, budget, skip_errors=trial.skips_errors(rules))
    returned = None
    with contextlib.suppress(BudgetSpent):
        returned = algorithm.definition(problem, budget, trial.seed, **algorithm.options)
    m, n_evals = problem._n_obj, problem.n_evals
    values = np.array(problem._values).reshape(n_evals, m + problem.n_con)
    F, answered = values[:, :m], np.isfinite(values).all(axis=1)
    if not answered.any():
        raise EvaluationError("The algorithm made no successful call of problem.evaluate.")
    feasible = answered & (values[:, m:] <= 0).all(axis=1)

    curve = curve_of(np.flatnonzero(feasible) + 1, F[feasible], budget, rules)
    returned = getattr(returned, "F", returned)
    rows = np.arange(n_evals) if returned is None else _find(returned, F, answered, feasible)
    rows = rows[feasible[rows]]
    if returned is None or rules.measure == "front":
        rows = rows[best_of(F[rows], rules.points)]
    designs = [problem._space.decode(problem._genes[i]) for i in rows]
    return Record(F[rows], n_evals, curve), designs


def _find(returned: Any, F: np.ndarray, answered: np.ndarray, feasible: np.ndarray) -> np.ndarray:
    """The evaluation behind each returned point: a feasible one, where there is a choice."""
    from scipy.spatial import KDTree

    advice = "Return rows that problem.evaluate gave, or None to have the best of them taken."
    try:
        points = np.array(returned, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The algorithm returned a {type(returned).__name__}. {advice}") from None
    if points.size and (points.ndim != 2 or points.shape[1] != F.shape[1]):
        raise InputError(f"The algorithm returned shape {points.shape}. {advice}")
    points = points.reshape(-1, F.shape[1])
    points = points[np.isfinite(points).all(axis=1)]
    found = np.full(len(points), -1)
    for rows in map(np.flatnonzero, (answered, feasible)):
        if len(rows) and len(points):
            nearest = rows[KDTree(F[rows]).query(points)[1]]
            same = np.isclose(F[nearest], points, rtol=_SAME_POINT, atol=1e-30).all(axis=1)
            found[same] = nearest[same]
    if (found < 0).any():
        stray = points[found < 0][0].tolist()
        raise InputError(f"The algorithm returned {stray}, which it never evaluated. {advice}")
    return found
