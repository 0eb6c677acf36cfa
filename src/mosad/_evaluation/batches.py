"""Batches for a vectorised function. Where one fails, its designs are tried one by one."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from mosad._model.answers import Failure, split_answers


def has_failed(answer: Any) -> bool:
    """Whether a call gave no values at all."""
    return answer is None or isinstance(answer, Failure)


class Batches(deque[list[int]]):
    """The batches that are still to be evaluated. A design is known here by a number."""

    def add(self, numbers: Sequence[int], size: int) -> None:
        """Queue the designs, at most `size` in a batch."""
        self.extend(list(numbers[i : i + size]) for i in range(0, len(numbers), size))

    def answers(self, batch: list[int], answer: Any) -> list[tuple[int, Any]]:
        """Each design of the batch with its own part of the answer.

        One bad design must not fail the others. So a batch that failed as a whole gives nothing,
        and its designs go to the front of the queue, each alone.
        """
        if has_failed(answer) and len(batch) > 1:
            self.extendleft([number] for number in reversed(batch))
            return []
        return list(zip(batch, split_answers(answer, len(batch)), strict=True))


def answer_each(evaluate: Callable[[list[int]], Any], count: int, size: int) -> list[Any]:
    """An answer for each of `count` designs. `evaluate` takes the indices of `size` at most."""
    batches = Batches()
    answers: dict[int, Any] = {}
    batches.add(range(count), size)
    while batches:
        batch = batches.popleft()
        answers.update(batches.answers(batch, evaluate(batch)))
    return [answers[i] for i in range(count)]
