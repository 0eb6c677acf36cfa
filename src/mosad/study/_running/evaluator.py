"""Evaluating a problem for an algorithm that is not mosad's: one of pymoo's, or the user's own."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mosad._api.optimizer import Optimizer
from mosad._errors import EvaluationError, InputError
from mosad._evaluation.batches import Batches
from mosad._evaluation.inline import Call
from mosad._evaluation.jobs import FunctionJob
from mosad._model.answers import Failure, Reading
from mosad._model.problem import Problem, spec_of
from mosad._model.reader import Reader


class Evaluator:
    """Where the problem does not state its counts, it is evaluated here until it first succeeds.

    Args:
        skip_errors: Count an exception as a failed evaluation, instead of raising it.

    Attributes:
        low, high: The allowed range of each constraint.
    """

    def __init__(self, problem: Problem, *, skip_errors: bool) -> None:
        self._spec = spec = spec_of(problem)
        assert spec.function is not None
        if spec.rules is not None:
            raise InputError(
                "The problem has rules (require), which only mosad's own algorithms keep. Leave "
                "the others out for this problem, or state the rules as constraints."
            )
        self._job = FunctionJob(Call(spec.function, spec.constraint_function), spec.space)
        self._batches = Batches(spec, np.array)
        self._reader, self._skip_errors = Reader(problem), skip_errors
        if not spec.n_obj or (spec.n_con is None and spec.constraint_function):
            self._learn_counts(problem)
        self.n_obj, self.n_con = self._reader.n_obj or 0, self._reader.n_con or 0
        ranges = list(spec.allowed_ranges(self.n_con).values())
        self.low, self.high = np.reshape(ranges, (self.n_con, 2)).T

    def values(self, genes: np.ndarray) -> np.ndarray:
        """For each design, its minimised objectives and then its constraints; NaN if it failed."""
        values = np.full((len(genes), self.n_obj + self.n_con), math.nan)
        for row, reading in zip(values, self._read(genes), strict=True):
            if isinstance(reading, Reading) and all(map(math.isfinite, reading.values)):
                row[:] = reading.values
        values[:, : self.n_obj] *= self._spec.signs(self.n_obj)
        return values

    def _read(self, genes: np.ndarray) -> list[Reading | Failure]:
        if self._spec.vectorized:
            batches, parts = self._batches, dict[int, Any]()
            batches.genes_of = genes.__getitem__
            batches.add(range(len(genes)), len(genes) or 1)
            while batches or batches.retry_held():
                rows = batches.popleft()
                parts.update(batches.answers(rows, self._call(genes[rows])))
            answers = [parts[row] for row in range(len(genes))]
        else:
            answers = [self._call(row) for row in genes]
        return list(map(self._reader.read, answers, genes))

    def _call(self, genes: np.ndarray) -> Any:
        answer = self._job.run(0, genes).answer
        if isinstance(answer, Failure) and answer.error and not self._skip_errors:
            raise EvaluationError(f"The function raised {answer.cause}") from answer.error
        return answer

    def _learn_counts(self, problem: Problem) -> None:
        for design in Optimizer(problem, budget=10_000, seed=0).ask().designs:
            (reading,) = self._read(self._spec.space.encode(design)[None])
            if isinstance(reading, Reading):
                return
            cause = reading.cause
        raise EvaluationError(f"Every design of a random sample failed. The last: {cause}")
