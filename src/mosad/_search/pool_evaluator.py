"""Feeding a search from a pool, whose answers come in any order."""

from __future__ import annotations

import copy
import math
import time
import warnings
from typing import Any

from mosad._errors import EvaluationError, InputError, MosadError
from mosad._evaluation.jobs import Outcome, WorkerDied
from mosad._evaluation.parallel.pools import Pool, Task
from mosad._evaluation.programs.output import UNUSABLE
from mosad._evaluation.programs.program import ProgramJob
from mosad._model.answers import Failure, Reading, split_answers
from mosad._model.problem import spec_of
from mosad._search.evaluators import Feeder
from mosad._search.search import Search, show
from mosad._search.signals import Signals

#: Before any success, this many answers that lack an output show a mistake in the set-up.
_MOST_UNUSABLE = 5


class PoolFeeder(Feeder):
    """Answers go to the journal as they arrive, and to the search in the order of proposal.

    So the error that ends a run, and the result that it carries, are those of a run in one process.
    """

    def __init__(
        self, search: Search, signals: Signals, skip_errors: bool, watch_levels: bool, pool: Pool
    ) -> None:
        super().__init__(search, signals, skip_errors, watch_levels)
        self.pool = pool
        self._batch = -1
        #: The slots of each task that is still to be sent, last first.
        self._unsent: list[list[int]] = []
        self._arrived: dict[int, Any] = {}
        self._unusable = 0
        self._warn_of_failure = isinstance(pool.job, ProgramJob)

    @property
    def n_waiting(self) -> int:
        return len(self._arrived)

    def fill(self, until: float) -> None:
        search, pool = self.search, self.pool
        if self._batch != search.state.n_evals:
            self._begin_batch()
        while search.open:
            while self._unsent and pool.has_room and not self.signals.received:
                self._submit(self._unsent.pop())
            self._collect(until - time.monotonic())
            self._take_in_order()
            if self.signals.received or time.monotonic() >= until:
                return

    def wind_down(self) -> None:
        """Wait for what is under way, unless a signal came, and keep every answer that arrived."""
        self.pool.withdraw()
        while self.pool.out and not self.signals.received:
            self._collect(0.05)
        for slot, answer in sorted(self._arrived.items()):
            if self._trial(answer) is not None:
                self.take(slot, answer)
        self._arrived = {}
        if self.search.state.count and not self.search.open:
            self.search.advance()

    def raise_unless_skipped(self, failure: Any, design: Any) -> None:
        if isinstance(failure.error, WorkerDied) and not self.skip_errors:
            error = EvaluationError(
                f"A design cannot be evaluated: {failure.cause}.\nThe design was {show(design)}. "
                "Mend the function, or count such designs as failed with on_error='skip' "
                "(--on-error skip)."
            )
            error.design = design
            raise error
        super().raise_unless_skipped(failure, design)

    def _begin_batch(self) -> None:
        self._batch, slots = self.search.state.n_evals, list(self.search.open)
        vectorized = spec_of(self.search.problem).vectorized
        each = max(math.ceil(len(slots) / self.pool.size), 1) if vectorized else 1
        self._unsent = [slots[i : i + each] for i in range(0, len(slots), each)][::-1]

    def _submit(self, slots: list[int]) -> None:
        genes = self.search.genes(slots)
        vectorized = spec_of(self.search.problem).vectorized
        self.pool.submit(
            Task(slots, self.search.number(slots[0]), genes if vectorized else genes[0])
        )

    def _collect(self, seconds: float) -> None:
        arrival = self.pool.collect(seconds)
        if arrival is None:
            return
        task, outcome = arrival
        if not isinstance(outcome, Outcome):
            self._arrived[task.slots[0]] = outcome
            return
        failed = outcome.answer is None or isinstance(outcome.answer, Failure)
        if failed and self.signals.received:
            return  # The signal may be its cause.
        if failed and len(task.slots) > 1:  # One bad design must not fail the others.
            self._unsent += [[slot] for slot in reversed(task.slots)]
            return
        answers = [outcome.answer]
        if spec_of(self.search.problem).vectorized:
            try:
                answers = split_answers(outcome.answer, len(task.slots))
            except InputError as error:
                self._arrived[task.slots[0]] = error
                return
        for slot, answer in zip(task.slots, answers, strict=True):
            self._arrived[slot] = answer
            if self.journal is not None and (tried := self._trial(answer)) is not None:
                self.journal.note(slot, *tried, outcome.seconds / len(answers))

    def _trial(self, answer: Any) -> tuple[Reading | Failure, int | None] | None:
        """The reading and the number of objectives, or None for an answer that ends the run."""
        if isinstance(answer, MosadError):
            return None
        reader = copy.copy(self.search.reader)  # The search's own learns from answers in order.
        try:
            reading = reader.read(answer)
        except InputError:
            return None
        if isinstance(reading, Failure) and reading.error is not None and not self.skip_errors:
            return None
        return reading, reader.n_obj

    def _take_in_order(self) -> None:
        while self.search.open and (slot := next(iter(self.search.open))) in self._arrived:
            answer = self._arrived.pop(slot)
            if isinstance(answer, MosadError):
                raise answer
            if isinstance(answer, Failure):
                self._mind_failure(slot, answer)
            self.take(slot, answer)

    def _mind_failure(self, slot: int, failure: Failure) -> None:
        """A program's failures do not end a run, so a mistake in its set-up must show early."""
        if failure.cause.startswith(UNUSABLE) and not self.search.state.m:
            self._unusable += 1
            if self._unusable >= min(_MOST_UNUSABLE, self.search.plan.budget):
                raise InputError(
                    f"No evaluation has given a usable answer: {failure.cause}\nThe program must "
                    "give every name under [objectives] and [constraints]. If only these designs "
                    "are at fault, resume the run."
                )
        elif self._warn_of_failure:
            self._warn_of_failure = False
            number, cause = self.search.number(slot), failure.cause
            warnings.warn(f"Evaluation {number} failed, and the run goes on: {cause}", stacklevel=1)
