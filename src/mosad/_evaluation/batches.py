"""Batches for a vectorised function, and the part of its answer that belongs to each design."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mosad._errors import InputError
from mosad._model.answers import Failure, Pair, is_square, split_answers
from mosad._model.goals import MOST_OBJECTIVES
from mosad._model.matching import match_rows
from mosad._model.spec import ProblemSpec
from mosad._model.tables import collected


def has_failed(answer: Any) -> bool:
    """Whether a call gave no values at all."""
    return answer is None or isinstance(answer, Failure)


def stacked(answers: Sequence[Any]) -> np.ndarray | None:
    """The answers for single designs as the rows of a matrix, if each is a plain sequence."""
    if not set(map(type, answers)) <= {tuple, list, np.ndarray}:
        return None
    try:
        return np.array(answers)
    except (TypeError, ValueError):
        return None


class Batches(deque[list[int]]):
    """The batches that are still to be evaluated. A design is known here by a number.

    A square answer could as well hold a row for each objective, or for each constraint. A function
    that answers in that way has the right length for only one size of batch. So the first batches
    differ in size, and a square answer is held back until one of another size has come.

    Args:
        genes_of: Gives the genes of some designs, as rows.
    """

    def __init__(self, spec: ProblemSpec, genes_of: Callable[[list[int]], np.ndarray]) -> None:
        super().__init__()
        self._spec, self.genes_of = spec, genes_of
        #: Whether the function has shown that it gives a row for each design.
        self.gives_rows = False
        self._held: list[tuple[int, Any]] = []
        self._held_size = 0

    def add(self, numbers: Sequence[int], size: int) -> None:
        """Queue the designs, at most `size` in a batch."""
        self.extend(list(numbers[i : i + size]) for i in range(0, len(numbers), size))
        if not self.gives_rows and numbers and not len(numbers) % size and self._is_width(size):
            last, cut = self.pop(), min(size // 2 + 1, size - 1)
            self.extend([last[:cut], last[cut:]])

    def answers(self, batch: list[int], answer: Any) -> list[tuple[int, Any]]:
        """Each design whose answer is now known, with that answer.

        One bad design must not fail the others. So a batch that failed as a whole gives nothing,
        and its designs go to the front of the queue, each alone.
        """
        if has_failed(answer) and len(batch) > 1:
            self.extendleft([number] for number in reversed(batch))
            return []
        parts = self._split(batch, answer)
        answers = list(zip(batch, parts, strict=True))
        if self.gives_rows or all(map(has_failed, parts)):
            return answers
        if is_square(parts) and self._held_size in (0, len(batch)):
            self._held, self._held_size = self._held + answers, len(batch)
            return []
        answers, self._held, self.gives_rows = self._held + answers, [], True
        return answers

    def retry_held(self) -> bool:
        """Call this when no other batch is left to settle a square answer. Says if there is one."""
        self.extend([number] for number, _ in self._held)
        self._held = []
        return bool(self)

    def _is_width(self, size: int) -> bool:
        """Whether there may be just so many objectives, or constraints."""
        spec = self._spec
        if spec.has_constraint_function and spec.n_con in (None, size):
            return size > 1
        return size == spec.n_obj if spec.n_obj else 1 < size <= MOST_OBJECTIVES

    def _split(self, batch: list[int], answer: Any) -> list[Any]:
        """The answer's rows in the batch's order, which a table's own columns may have to show."""
        if type(answer) is Pair:
            return list(map(Pair, *(self._split(batch, block) for block in answer)))
        answer = collected(answer)
        parts = split_answers(answer, len(batch))
        if len(batch) == 1 or not isinstance(parts[0], Mapping):
            return parts
        try:
            matches = match_rows(self._spec, self.genes_of(batch), answer, in_order_if_near=True)
        except InputError:
            if not isinstance(answer, Mapping):
                raise
            return parts  # A function's own outputs may have the names of variables.
        return parts if matches is None else [parts[row] for row in np.argsort(matches.places)]
