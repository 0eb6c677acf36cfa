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
from mosad._evaluation.batches import has_failed, stacked
from mosad._evaluation.jobs import Outcome
from mosad._evaluation.parallel.pools import Chunk, LocalPool, Pool, Task
from mosad._evaluation.programs.output import REMARKS, UNUSABLE
from mosad._evaluation.programs.program import ProgramJob
from mosad._model.answers import Failure, Reading, failure_in
from mosad._search.notes import ALL_ALIKE, FEWEST_ALIKE
from mosad._search.running.evaluators import Evaluator
from mosad._search.running.pace import Pace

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
        #: A program's results, for as long as they are all the same.
        self._first_values: list[list[float]] | None = [] if self._warn_of_failure else None
        self._pace = Pace(pool.size)
        self._takes_chunks = isinstance(pool, LocalPool) and pool.job.takes_chunks
        #: The pace below which, after so many results, another evaluator is to take over.
        self._leave_below, self._leave_after = 0.0, 0
        #: Quick answers that came as a matrix of numbers, and are best recorded all at once.
        self._blocks: list[tuple[list[int], np.ndarray]] = []

    @property
    def has_left(self) -> bool:
        """Whether the function has proved quick, and nothing is under way or left to record."""
        return self._is_leaving and not self.pool.out

    @property
    def _is_leaving(self) -> bool:
        quick = self._pace.seconds < self._leave_below and self._pace.count >= self._leave_after
        settled = self.unsent.gives_rows or not self.search.spec.vectorized
        return quick and settled and not (self.arrived or self._blocks)

    def leave_if_quicker(self, seconds: float, n_results: int) -> None:
        """Send no more designs if so many have taken less than this each."""
        self._leave_below, self._leave_after = seconds, n_results

    def come_back(self) -> None:
        """Go on after another evaluator."""
        self._pace = Pace(self.pool.size)
        self._awaited.clear()
        self.unsent.clear()

    def run(self, until: float) -> None:
        if not self._awaited:
            self._awaited.extend(self.search.batch())
            self._warn_if_idle()
            self._queue(list(self._awaited))
        while self._awaited:
            self._submit_unsent()
            if self.has_left:
                return
            self._collect(until - perf_counter())
            must_return = self.signals.received or perf_counter() >= until
            if self._blocks and (must_return or self.arrived or not self.pool.out):
                self._take_blocks()
            while self._awaited and self._awaited[0] in self.arrived:
                self._take(self._awaited.popleft())
            if must_return or self.may_be_outage:
                return

    def _queue(self, numbers: list[int]) -> None:
        share = max(math.ceil(len(numbers) / self.pool.size), 1)
        if self._takes_chunks:
            share = max(share, min(self._pace.least_share, len(numbers)))
        if self.search.spec.vectorized:
            self.unsent.add(numbers, share)
        else:
            size = self._pace.chunk_size(share) if self._takes_chunks else 1
            self.unsent.extend(numbers[i : i + size] for i in range(0, len(numbers), size))

    def _take_blocks(self) -> None:
        """Record a whole batch at once, or else let its rows wait their turn."""
        blocks, self._blocks = sorted(self._blocks, key=lambda block: block[0][0]), []
        numbers = [number for block, _ in blocks for number in block]
        values = np.vstack([matrix for _, matrix in blocks])
        if numbers == list(self._awaited):
            self._awaited.clear()
            self.search.record_matrix(numbers, values)
        else:
            self.arrived.update(zip(numbers, map(Reading, values.tolist()), strict=True))

    def wind_down(self) -> None:
        """Wait for what is under way, unless a signal came, and keep every answer that arrived."""
        self.pool.withdraw()
        while self.pool.out and not self.signals.received:
            self._collect(_WAIT_SECONDS)
        if self._blocks:
            self._take_blocks()
        for number, answer in sorted(self.arrived.items()):
            if number != _PROBE and self._try_reading(number, answer) is not None:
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
        return self.search.reader.read(answer, genes)

    def _submit_unsent(self) -> None:
        if not self.unsent and not self.pool.out:
            self.unsent.retry_held()
        while (
            self.unsent and self.pool.has_room and not (self.signals.received or self._is_leaving)
        ):
            numbers = self.unsent.popleft()
            genes = self.search.matrix(numbers)
            if self.search.spec.vectorized:
                self.pool.submit(Task(numbers, numbers[0], genes))
            elif len(numbers) == 1:
                self.pool.submit(Task(numbers, numbers[0], genes[0]))
            else:  # The journal must have each slow evaluation as soon as it ends.
                early = self.journal is not None
                self.pool.submit(Chunk(numbers, numbers[0], genes, reports_early=early))

    def _warn_if_idle(self) -> None:
        """Say once if batches leave workers idle, by their size or by waiting for the slowest."""
        search, workers, seconds = self.search, self.pool.size, perf_counter() - self._began
        self._n_batches += 1
        if self._warned_of_idling or workers == 1 or not search.state.lockstep:
            return
        busy = self._busy_seconds / (workers * seconds)
        designs = self._n_batches * search.batch_size
        judged = self._n_batches > _BATCHES_TO_JUDGE and seconds > _SECONDS_TO_JUDGE
        judged &= not getattr(search.spec.function, "queue", None)  # There, jobs wait in any case.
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
        if isinstance(task, Chunk):
            self._collect_chunk(task, None if isinstance(outcome, Outcome) else outcome)
        elif not isinstance(outcome, Outcome):
            self.arrived[task.number] = outcome
        elif not (self.signals.received and has_failed(outcome.answer)):  # That may be its cause.
            self._note_time(task.number, outcome.seconds)
            self._busy_seconds += outcome.seconds
            self._pace.note(outcome.seconds, len(task.slots))
            if self.search.spec.vectorized:
                self._collect_rows(task, outcome)
            else:
                self._arrive(task.number, *outcome)

    def _collect_chunk(self, chunk: Chunk, error: MosadError | None) -> None:
        if outcomes := [chunk.outcomes.popleft() for _ in range(len(chunk.outcomes))]:
            numbers, chunk.slots = chunk.slots[: len(outcomes)], chunk.slots[len(outcomes) :]
            answers, times = zip(*outcomes, strict=True)
            self._pace.note(sum(times), len(times))
            self._busy_seconds += sum(times)
            if not self._keep_as_block(numbers, stacked(answers), max(times)):
                for number, answer, seconds in zip(numbers, answers, times, strict=True):
                    if not (self.signals.received and has_failed(answer)):
                        self._note_time(number, seconds)
                        self._arrive(number, answer, seconds)
        if chunk.has_ended and chunk.slots:
            if error is not None:
                self.arrived[chunk.slots.pop(0)] = error
            self._queue(chunk.slots)
            chunk.slots = []

    def _keep_as_block(self, numbers: list[int], answer: Any, seconds: float) -> bool:
        """The quick way for a matrix of numbers that the journal does not want. Says if it is."""
        journal, is_awaited = self.journal, self._awaited and numbers[0] != _PROBE
        if not is_awaited or (journal and (journal.credit or seconds >= journal.slow)):
            return False
        matrix = self.search.reader.read_matrix(answer, len(numbers))
        if matrix is None or not np.isfinite(matrix).all():
            return False
        self._blocks.append((numbers, matrix))
        return True

    def _collect_rows(self, task: Task, outcome: Outcome) -> None:
        """Take in the answer of a vectorised function."""
        seconds = outcome.seconds / len(task.slots)
        if self.unsent.gives_rows and self._keep_as_block(task.slots, outcome.answer, seconds):
            return
        try:
            answers = self.unsent.answers(task.slots, outcome.answer)
        except InputError as error:
            answers = [(task.number, error)]
        for number, answer in answers:
            self._arrive(number, answer, seconds)

    def _arrive(self, number: int, answer: Any, seconds: float) -> None:
        if type(answer) is dict:
            for remark in answer.pop(REMARKS, ()):
                self._say_once(remark)
        self.arrived[number] = answer
        if (
            number != _PROBE
            and self.journal
            and (tried := self._try_reading(number, answer)) is not None
        ):
            self.log(number, *tried, seconds)
            if self.search.state.m and not failure_in(tried[0]):  # It need not be read again.
                self.arrived[number] = tried[0]
        self.pool.forget(number)

    def _note_time(self, number: int, seconds: float) -> None:
        """Called with the time of each design that arrives by itself."""

    def _try_reading(self, number: int, answer: Any) -> tuple[Reading | Failure, int | None] | None:
        """The reading and the number of objectives, or None for an answer that ends the run."""
        if isinstance(answer, MosadError):
            return None
        reader = self.search.reader
        if reader.n_obj is None or reader.n_con is None:
            reader = copy.copy(reader)  # The search's own learns from answers in order.
        try:
            reading = reader.read(answer, self.search.genes(number) if reader.needs_genes else None)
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
        if self._first_values is not None and type(reading) is Reading:
            self._first_values.append(reading.values)
            if reading.values != self._first_values[0]:
                self._first_values = None
            elif len(self._first_values) == FEWEST_ALIKE:
                warnings.warn(f"The first {FEWEST_ALIKE} {ALL_ALIKE}", stacklevel=1)

    def _say_once(self, remark: str) -> None:
        if remark not in self.search.notes:
            self.search.notes.append(remark)
            warnings.warn(remark, stacklevel=1)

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
