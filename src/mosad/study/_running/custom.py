"""The user's own algorithm in a study: `f(problem, budget, seed)`, on a problem that counts."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mosad._api.optimizer import Optimizer
from mosad._errors import EvaluationError, InputError
from mosad._evaluation.inline import Call
from mosad._model.answers import Failure, Reader, Reading, split_answers
from mosad._model.problem import Problem, spec_of
from mosad.study._running.records import MOMENTS, Found, Record, Watch, best_of
from mosad.study._spec.design import Rules, Trial, signs_of

# A returned point may have been through single precision.
_SAME_POINT = 1e-6


class BudgetSpent(BaseException):
    """Ends an algorithm that goes over its budget. `except Exception` does not swallow it."""


class Metered(Problem):
    """Any problem in one form: objectives are all minimised, and constraints hold at 0 and below.

    `evaluate` and `constraints` take one design or many, and give NaN where a design failed.
    Asking for both of one design costs one evaluation.
    """

    def __init__(self, problem: Problem, budget: int, *, skip_errors: bool) -> None:
        self._inner, self._budget, self._skip_errors = problem, budget, skip_errors
        self._reader = Reader(problem)
        self._learn_counts()
        m, k = self._reader.n_obj or 0, self._reader.n_con or 0
        limits = list(spec_of(problem).limits.values()) or [(-math.inf, 0.0)] * k
        self._low, self._high = np.array(limits).reshape(k, 2).T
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
        self._known: dict[bytes, np.ndarray] = {}
        self._prepaid: set[bytes] = set()

    @property
    def n_con(self) -> int:
        """The number of constraints."""
        return len(self._low)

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
        m = self._n_obj
        values = np.full((len(allowed), m + self.n_con), math.nan)
        for row, reading in zip(values, self._read(allowed), strict=True):
            if isinstance(reading, Reading) and np.isfinite(reading.values).all():
                row[:] = reading.values
        values[:, :m] *= signs_of(self._inner)
        values[:, m:] = np.maximum(self._low - values[:, m:], values[:, m:] - self._high)
        self._genes += allowed
        self._values += list(values)
        if len(allowed) < len(genes):
            raise BudgetSpent
        return values

    def _read(self, genes: list[np.ndarray]) -> list[Reading | Failure]:
        inner = self._inner
        function: Any = spec_of(inner).function
        call = Call(function, spec_of(inner).constraint_function)
        designs = [spec_of(inner).space.decode(row) for row in genes]
        if not spec_of(inner).vectorized or not designs:
            answers = [call(design) for design in designs]
        else:
            answer = call(np.array(designs) if spec_of(inner).space.is_box else designs)
            if isinstance(answer, Failure) and self._skip_errors and len(genes) > 1:
                return [self._read([row])[0] for row in genes]  # One must not fail the others.
            answers = split_answers(answer, len(designs))
        for answer in answers:
            if isinstance(answer, Failure) and answer.error and not self._skip_errors:
                raise EvaluationError(f"The function raised {answer.cause}") from answer.error
        return [self._reader.read(answer) for answer in answers]

    def _learn_counts(self) -> None:
        """Where only an answer tells the counts, get one. The algorithm never sees it."""
        inner, reader = self._inner, self._reader
        if reader.n_obj and (reader.n_con is not None or not spec_of(inner).constraint_function):
            return
        for design in Optimizer(inner, budget=10_000, seed=0).ask().designs:
            if isinstance(self._read([spec_of(inner).space.encode(design)])[0], Reading):
                return
        raise EvaluationError("The function failed on every one of a sample of random designs.")


def run_function(trial: Trial, rules: Rules) -> Found:
    """Call the function, and find what it returns among the evaluations that it made."""
    budget, algorithm = trial.case.budget, trial.algorithm
    problem = Metered(trial.case.problem, budget, skip_errors=trial.skips_errors(rules))
    returned = None
    with contextlib.suppress(BudgetSpent):
        returned = algorithm.recipe(problem, budget, trial.seed, **algorithm.options)
    m, n_evals = problem._n_obj, problem.n_evals
    values = np.array(problem._values).reshape(n_evals, m + problem.n_con)
    F, answered = values[:, :m], np.isfinite(values).all(axis=1)
    if not answered.any():
        raise EvaluationError("The algorithm made no successful call of problem.evaluate.")
    feasible = answered & (values[:, m:] <= 0).all(axis=1)

    watch = Watch(budget, rules.curves)
    for moment in (-(-budget * k // MOMENTS) for k in range(1, MOMENTS)):
        if moment < n_evals and watch.is_due(moment):
            so_far = F[:moment][feasible[:moment]]
            watch.curve.append((moment, so_far[best_of(so_far, rules.points)]))

    returned = getattr(returned, "F", returned)
    rows = np.arange(n_evals) if returned is None else _find(returned, F, answered, feasible)
    rows = rows[feasible[rows]]
    if returned is None or rules.measure == "front":
        rows = rows[best_of(F[rows], rules.points)]
    designs = [spec_of(problem).space.decode(problem._genes[i]) for i in rows]
    return Record(F[rows], n_evals, watch.curve), designs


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
