"""Evaluating a search's designs in this process. Every way gives the same result."""

from __future__ import annotations

import math
from time import perf_counter
from typing import Any

import numpy as np

from mosad._errors import InputError
from mosad._evaluation.batches import Batches, has_failed
from mosad._evaluation.inline import Call
from mosad._evaluation.jobs import FunctionJob, WorkerDied
from mosad._model.answers import Failure, Reading, failure_in, split_answers
from mosad._search.running.crashes import CrashGuard
from mosad._search.running.failures import function_raised, show
from mosad._search.running.options import RunOptions
from mosad._search.running.signals import Signals
from mosad._search.search import SHORTEST_SUSPICIOUS_STREAK, Search
from mosad._storage.journal import Entry, Journal

# A pool of threads gains nothing on a design, or a vectorised call, that takes less than this.
_QUICK_DESIGN, _QUICK_CALL = 2e-5, 5e-4


class Evaluator:
    """Calls the function on one batch after another, and records the results."""

    def __init__(
        self, search: Search, options: RunOptions, signals: Signals, journal: Journal | None
    ) -> None:
        self.search, self.options, self.signals, self.journal = search, options, signals, journal
        function: Any = search.spec.function
        self.call = Call(function, search.spec.constraint_function, options.retries or 0)
        self._quick_call = self.call.__call__  # A bound method is quicker to call than an object.
        #: Set by the driver where the run has a folder, and the function runs in this process.
        self.guard: CrashGuard | None = None
        #: `run` returns before it begins a batch that reaches this number.
        self.pause_at: float = math.inf
        #: Answers that have arrived, but that the search does not have yet.
        self.arrived: dict[int, Any] = {}
        self.unsent = Batches(search.spec, search.matrix)
        #: Time that `run` has spent compiling, which says nothing about the function's pace.
        self.compiling_seconds = 0.0

    @property
    def quick_seconds(self) -> float:
        """With designs that take less than this, it beats a pool of threads."""
        search = self.search
        return _QUICK_CALL / search.batch_size if search.spec.vectorized else _QUICK_DESIGN

    @property
    def may_be_outage(self) -> bool:
        """Whether so many designs have failed in a row that the driver should look."""
        return len(self.search.streak) >= SHORTEST_SUSPICIOUS_STREAK

    def run(self, until: float) -> None:
        """Evaluate at least once, and go on until that time or until the driver must look."""
        search, s = self.search, self.search.state
        evaluate = self._evaluate_together if search.spec.vectorized else self._evaluate_singly
        level = s.level
        watchful = s.sampling or self.options.callback is not None or search.plan.patience
        while (numbers := search.batch()) and evaluate(numbers, until):
            if not search.pending or search.last_number >= self.pause_at:
                return
            if watchful and (s.sampling or s.level != level or search.stagnation.reached):
                return

    def wind_down(self) -> None:
        """Called when the run is to stop early, though not on an error."""

    def close(self) -> None:
        """Called when the run is over, however it ends."""

    def probe(self, genes: np.ndarray) -> Reading | Failure:
        """Evaluate a design outside the search and its budget."""
        spec = self.search.spec
        self.signals.abortable = True
        job = FunctionJob(self.call, spec.space)
        answer = job.run(0, genes[None] if spec.vectorized else genes).answer
        self.signals.abortable = False
        return self.search.reader.read(
            split_answers(answer, 1)[0] if spec.vectorized else answer, genes
        )

    def read(self, number: int, answer: Any) -> Reading | Failure:
        """What an answer holds. One that ends the run leaves its design pending, for a resume."""
        try:
            reader = self.search.reader
            reading = reader.read(answer, self.search.genes(number) if reader.needs_genes else None)
        except InputError as error:
            design = show(self.search.design(number))
            raise InputError(f"{error} The design was {design}.") from None
        if type(reading) is Failure:
            self.raise_unless_skipped(reading, self.search.design(number))
        return reading

    def raise_unless_skipped(self, failure: Failure, design: Any) -> None:
        """End the run if the function raised an exception, unless `on_error` says to go on."""
        if failure.error is not None and self.options.on_error == "raise":
            cause = None if isinstance(failure.error, WorkerDied) else failure.error
            raise function_raised(failure, design) from cause

    def record(self, number: int, reading: Reading | Failure, seconds: float) -> None:
        """Give a result to the journal, and to the search even if the disk is full."""
        try:
            self.log(number, reading, self.search.reader.n_obj, seconds)
        finally:
            self.search.record(number, reading)

    def log(
        self, number: int, reading: Reading | Failure, n_obj: int | None, seconds: float
    ) -> None:
        """Write a pending design's result to the journal, unless the function is cheap."""
        if self.journal is not None and self.journal.is_due(seconds, reading):
            genes = self.search.genes(number).tolist()
            self.journal.write(Entry(number, genes, reading, n_obj or 0, seconds))

    def _evaluate_singly(self, numbers: list[int], until: float) -> bool:
        """Returns whether there is time for more."""
        search, signals, journal = self.search, self.signals, self.journal
        call, guard, began = self._quick_call, self.guard, perf_counter() if journal else 0.0
        for number in numbers:
            design = search.design(number)
            signals.abortable = True
            if guard is not None:
                guard.under_way[0] = number
            answer = guard.evaluate([number], design) if guard and guard.suspect else call(design)
            signals.abortable = False
            if signals.received and has_failed(answer):
                return False  # The function may have turned Ctrl-C into a failure of its own.
            # Reading the clock is a tenth of the overhead, so one reading serves both purposes.
            now, reading = perf_counter(), self.read(number, answer)
            if journal and (journal.credit or now - began >= journal.slow or failure_in(reading)):
                self.record(number, reading, now - began)
                now = perf_counter()
            else:
                search.record(number, reading)
            if signals.received or now >= until or (search.streak and self.may_be_outage):
                return False
            began = now
        return True

    def _evaluate_together(self, numbers: list[int], until: float) -> bool:
        """The same for a vectorised function."""
        search, signals, journal = self.search, self.signals, self.journal
        guard, batches = self.guard, self.unsent
        if not batches:
            batches.add(numbers, len(numbers))
        while batches or batches.retry_held():
            batch = batches.popleft()
            designs, began = search.designs(batch), perf_counter()
            signals.abortable = True
            if guard is not None:
                guard.under_way[0] = batch[0]
            answer = (
                guard.evaluate(batch, designs) if guard and guard.suspect else self.call(designs)
            )
            signals.abortable = False
            seconds = (perf_counter() - began) / len(batch)
            if signals.received and has_failed(answer):
                return False
            if type(answer) is Failure:
                self.raise_unless_skipped(answer, search.designs(batch))
            logging = journal is not None and (journal.credit or seconds >= journal.slow)
            quick = batches.gives_rows and not logging
            matrix = search.reader.read_matrix(answer, len(batch)) if quick else None
            if matrix is not None and (journal is None or np.isfinite(matrix).all()):
                search.record_matrix(batch, matrix)
            else:
                for number, each in batches.answers(batch, answer):
                    self.record(number, self.read(number, each), seconds)
            if signals.received or (search.streak and self.may_be_outage):
                return False
        return perf_counter() < until
