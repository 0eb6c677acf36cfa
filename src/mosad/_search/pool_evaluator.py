"""Evaluating a search's designs in a pool, whose answers come in any order."""

from __future__ import annotations

import copy
import math
import warnings
from collections import deque
from time import perf_counter
from typing import Any

import numpy as np

from mosad._errors import InputError, MosadError
from mosad._evaluation.batches import has_failed
from mosad._evaluation.jobs import Outcome
from mosad._evaluation.parallel.pools import Pool, Task
from mosad._evaluation.programs.output import UNUSABLE
from mosad._evaluation.programs.program import ProgramJob
from mosad._model.answers import Failure, Reading
from mosad._search.evaluators import Evaluator

#: Before any success, this many answers that lack an output show a mistake in the set-up.
_MOST_UNUSABLE = 5
_WAIT_SECONDS = 0.05
#: After so many batches and seconds, workers that were busy for less than this share count as idle.
_BATCHES_TO_JUDGE, _SECONDS_TO_JUDGE, _BUSY_ENOUGH = 3, 10.0, 0.6
#: With shorter evaluations, it is the sending of designs that keeps workers waiting.
_SHORTEST_TO_JUDGE = 0.02
#: The number of an evaluation that only tests the set-up.
_PROBE = 0


class PoolEvaluator(Evaluator):
    """Answers go to the journal as they arrive, and to the search in the order of proposal.

    So the error that ends a run, and the result that it carries, are those of a run in one process.
    """

    def __init__(self, pool: Pool, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.pool = pool
        #: The designs of the batch that the search is still waiting for, in order.
        self._awaited: deque[int] = deque()
        self._unusable = 0
        annealer = self.search.annealer
        self._has_objectives = bool(annealer.state.m) and annealer.least_unscored() is None
        self._began, self._busy_seconds, self._n_batches = perf_counter(), 0.0, 0
        self._warned_of_idling = False
        self._warn_of_failure = isinstance(pool.job, ProgramJob)

    def run(self, until: float) -> None:
        if not self._awaited:
            self._awaited.extend(self.search.batch())
            self._warn_if_idle()
            share = max(math.ceil(len(self._awaited) / self.pool.size), 1)
            self.unsent.add(list(self._awaited), share if self.search.spec.vectorized else 1)
        while self._awaited:
            self._submit_unsent()
            self._collect(until - perf_counter())
            while self._awaited and self._awaited[0] in self.arrived:
                self._take(self._awaited.popleft())
            if self.may_be_outage:
                return
            if self.signals.received or perf_counter() >= until:
                return

    def wind_down(self) -> None:
        """Wait for what is under way, unless a signal came, and keep every answer that arrived."""
        self.pool.withdraw()
        while self.pool.out and not self.signals.received:
            self._collect(_WAIT_SECONDS)
        for number, answer in sorted(self.arrived.items()):
            if number != _PROBE and self._try_reading(answer) is not None:
                self.search.record(number, self.read(number, answer))
        self.arrived = {}

    def probe(self, genes: np.ndarray) -> Reading | Failure:
        self.pool.submit(
            Task([_PROBE], _PROBE, genes[None] if self.search.spec.vectorized else genes)
        )
        while _PROBE not in self.arrived and not self.signals.received:
            self._collect(_WAIT_SECONDS)
        answer = self.arrived.pop(_PROBE, None)
        if isinstance(answer, MosadError):
            raise answer
        return self.search.reader.read(answer)

    def _submit_unsent(self) -> None:
        if not self.unsent and not self.pool.out:
            self.unsent.retry_held()
        while self.unsent and self.pool.has_room and not self.signals.received:
            numbers = self.unsent.popleft()
            genes = self.search.matrix(numbers)
            self.pool.submit(
                Task(numbers, numbers[0], genes if self.search.spec.vectorized else genes[0])
            )

    def _warn_if_idle(self) -> None:
        """Say once if batches leave workers idle, by their size or by waiting for the slowest."""
        search, workers, seconds = self.search, self.pool.size, perf_counter() - self._began
        self._n_batches += 1
        if self._warned_of_idling or workers == 1 or not search.state.lockstep:
            return
        busy, designs = (
            self._busy_seconds / (workers * seconds),
            self._n_batches * search.batch_size,
        )
        judged = self._n_batches > _BATCHES_TO_JUDGE and seconds > _SECONDS_TO_JUDGE
        if workers > search.batch_size:
            cause = f"A batch has {search.batch_size} designs, so the other workers will be idle."
            remedy = f", or batch_size={workers} (--batch-size) to keep the result repeatable"
        elif judged and busy < _BUSY_ENOUGH and self._busy_seconds > _SHORTEST_TO_JUDGE * designs:
            cause = (
                f"Workers are idle {1 - busy:.0%} of the time, as batches wait for slow designs."
            )
            remedy = ""
        else:
            return
        self._warned_of_idling = True
        warnings.warn(f"{cause} Use asynchronous=True (--asynchronous){remedy}.", stacklevel=1)

    def _collect(self, seconds: float) -> None:
        arrival = self.pool.collect(seconds)
        if arrival is None:
            return
        task, outcome = arrival
        if not isinstance(outcome, Outcome):
            self.arrived[task.number] = outcome
            return
        if self.signals.received and has_failed(outcome.answer):
            return  # The signal may be its cause.
        self._note_time(task.number, outcome.seconds)
        answers = [(task.number, outcome.answer)]
        if self.search.spec.vectorized:
            try:
                answers = self.unsent.answers(task.slots, outcome.answer)
            except InputError as error:
                answers = [(task.number, error)]
        for number, answer in answers:
            self.arrived[number] = answer
            if (
                number != _PROBE
                and self.journal
                and (tried := self._try_reading(answer)) is not None
            ):
                self.log(number, *tried, outcome.seconds / len(answers))

    def _note_time(self, number: int, seconds: float) -> None:
        self._busy_seconds += seconds

    def _try_reading(self, answer: Any) -> tuple[Reading | Failure, int | None] | None:
        """The reading and the number of objectives, or None for an answer that ends the run."""
        if isinstance(answer, MosadError):
            return None
        reader = copy.copy(self.search.reader)  # The search's own learns from answers in order.
        try:
            reading = reader.read(answer)
        except InputError:
            return None
        raised = isinstance(reading, Failure) and reading.error is not None
        return None if raised and self.options.on_error == "raise" else (reading, reader.n_obj)

    def _take(self, number: int) -> None:
        answer = self.arrived.pop(number)
        if isinstance(answer, MosadError):
            raise answer
        if isinstance(answer, Failure):
            self._report_failure(number, answer)
        reading = self.read(number, answer)
        self._has_objectives |= type(reading) is Reading
        self.search.record(number, reading)

    def _report_failure(self, number: int, failure: Failure) -> None:
        """A program's failures do not end a run, so a mistake in its set-up must show early."""
        if failure.cause.startswith(UNUSABLE) and not self._has_objectives:
            self._unusable += 1
            if self._unusable >= min(_MOST_UNUSABLE, self.search.plan.budget):
                raise InputError(
                    f"No evaluation has given a usable answer: {failure.cause}\nThe program must "
                    "give every name under [objectives] and [constraints]. If only these designs "
                    "are at fault, resume the run."
                )
        elif self._warn_of_failure:
            self._warn_of_failure = False
            message = f"Evaluation {number} failed, and the run goes on: {failure.cause}"
            warnings.warn(message, stacklevel=1)
