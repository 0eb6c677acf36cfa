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

from mosad._errors import EvaluationError, InputError
from mosad._model.answers import Failure, Pair, Reader, Reading, split_answers
from mosad._model.problem import Problem, spec_of
from mosad._model.space import Space
from mosad._model.variables import Choice, Integer, Permutation, Real, Subset

#: Every objective and constraint of a failed evaluation: pymoo's algorithms cannot take NaN.
FAILED = 1e30
_MOST_PROBES = 100


def as_pymoo_problem(problem: Problem, *, skip_errors: bool = False) -> MosadProblem:
    """The problem as pymoo states one: all minimised, and feasible where G is at most 0.

    Where only an answer can tell the number of objectives or constraints, the function is
    called here, until it first succeeds.

    Args:
        skip_errors: Count an exception as a failed evaluation, instead of raising it.
    """
    return MosadProblem(problem, skip_errors)


class MosadProblem(PymooProblem):
    """Real variables make a box (a log scale by its logarithm); any others make `vars`.

    Attributes:
        signs: Multiply pymoo's F by these for the user's own signs.
        n_failed: How many evaluations have failed.
    """

    def __init__(self, problem: Problem, skip_errors: bool) -> None:
        if spec_of(problem).function is None:
            raise InputError("The problem has no function, so pymoo cannot evaluate it.")
        space = spec_of(problem).space
        self._problem, self._skip_errors = problem, skip_errors
        self._is_mixed = not all(isinstance(v, Real) for v in space.variables.values())
        domain: dict[str, Any] = (
            {"vars": _mixed_variables(space)}
            if self._is_mixed
            else {"n_var": space.n_genes, "xl": space.ranges[:, 0], "xu": space.ranges[:, 1]}
        )
        self._reader = Reader(problem)
        m, k = self._counts()
        senses = (spec_of(problem).objectives or {}).values()
        self.signs = np.array([-1.0 if sense == "max" else 1.0 for sense in senses] or [1.0] * m)
        limits = list(spec_of(problem).limits.values()) or [(-math.inf, 0.0)] * k
        # A column of G for each finite side of each limit: (output, sign, bound).
        self._sides = [
            (m + j, sign, bound)
            for j, pair in enumerate(limits)
            for sign, bound in zip((-1.0, 1.0), pair, strict=True)
            if math.isfinite(bound)
        ]
        self._width = m + k
        self.n_failed = 0
        super().__init__(n_obj=m, n_ieq_constr=len(self._sides), **domain)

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
        values = self._values(self.genes(X))
        failed = ~np.isfinite(values).all(axis=1, keepdims=True)
        self.n_failed += int(failed.sum())
        out["F"] = np.where(failed, FAILED, values[:, : self.n_obj] * self.signs)
        if self._sides:
            G = np.column_stack([sign * (values[:, j] - bound) for j, sign, bound in self._sides])
            out["G"] = np.where(failed, FAILED, G)

    def _calc_pareto_front(self, *_: Any, **__: Any) -> np.ndarray | None:
        front = self._problem.pareto_front()
        return None if front is None else front * self.signs

    def _counts(self) -> tuple[int, int]:
        problem, reader = self._problem, self._reader
        if reader.n_obj and (reader.n_con is not None or not spec_of(problem).constraint_function):
            return reader.n_obj, reader.n_con or 0
        low, high = spec_of(problem).space.ranges.T
        whole = np.zeros(len(low), dtype=bool)
        for name, variable in problem.variables.items():
            whole[spec_of(problem).space.genes[name]] = not isinstance(variable, Real)
        for genes in np.random.default_rng(0).uniform(low, high, (_MOST_PROBES, len(low))):
            answer = self._answers(np.where(whole, genes.round(), genes)[None])
            reading = reader.read(split_answers(answer, 1)[0])
            if isinstance(reading, Reading):
                return reader.n_obj or 0, reader.n_con or 0
            cause = reading.cause
        raise EvaluationError(f"All {_MOST_PROBES} evaluations failed. The last: {cause}")

    def _values(self, genes: np.ndarray) -> np.ndarray:
        """A row of objectives and constraints for each design, with NaN where it failed."""
        values = np.full((len(genes), self._width), math.nan)
        if spec_of(self._problem).kernel is not None:
            for row, out in zip(genes, values, strict=True):
                spec_of(self._problem).kernel(row, out)
            return values
        answer = self._answers(genes)
        matrix = self._reader.read_matrix(answer, len(genes))
        if matrix is not None:
            return matrix
        for i, each in enumerate(split_answers(answer, len(genes))):
            if isinstance(reading := self._reader.read(each), Reading):
                values[i] = reading.values
        return values

    def _answers(self, genes: np.ndarray) -> Any:
        """What a vectorised function would return."""
        if not spec_of(self._problem).vectorized:
            return [self._call(row) for row in genes]
        answer = self._call(genes)
        if isinstance(answer, Failure) and len(genes) > 1:  # One must not fail the others.
            return [split_answers(self._call(row[None]), 1)[0] for row in genes]
        return answer

    def _call(self, genes: np.ndarray) -> Any:
        problem = self._problem
        try:
            answer = spec_of(problem).function(self._designs(genes))  # type: ignore[misc]
            if answer is None or spec_of(problem).constraint_function is None:
                return answer
            return Pair(answer, spec_of(problem).constraint_function(self._designs(genes)))
        except Exception as error:
            if not self._skip_errors:
                raise
            return Failure.raised(error)

    def _designs(self, genes: np.ndarray) -> Any:
        space = spec_of(self._problem).space
        if genes.ndim == 1 or space.is_box:
            return space.decode(genes)
        return [space.decode(row) for row in genes]


def _mixed_variables(space: Space) -> dict[str, Any]:
    """One of pymoo's variables for each gene."""
    found: list[Any] = []
    for name, variable in space.variables.items():
        if isinstance(variable, Permutation):
            raise InputError(
                f"{name!r} is a permutation, which pymoo's mixed variables do not include. "
                "Leave pymoo's algorithms out for this problem."
            )
        for low, high in variable._ranges():
            if isinstance(variable, Subset):
                found.append(kinds.Binary())
            elif isinstance(variable, Choice):
                found.append(kinds.Choice(options=list(range(len(variable.items)))))
            else:
                kind = kinds.Integer if isinstance(variable, Integer) else kinds.Real
                found.append(kind(bounds=(low, high)))
    return {f"x{i + 1}": variable for i, variable in enumerate(found)}
