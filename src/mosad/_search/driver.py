"""Running a search to its end: who evaluates, when to stop, and when to save."""

from __future__ import annotations

import contextlib
import math
import signal
import warnings
from time import perf_counter

from mosad._evaluation.compiled import can_compile
from mosad._evaluation.parallel.pools import Pool
from mosad._search import checkpoint
from mosad._search.crashes import CrashGuard
from mosad._search.evaluators import CompiledEvaluator, Evaluator
from mosad._search.failures import check_not_hopeless
from mosad._search.move_evaluator import MoveEvaluator
from mosad._search.options import RunOptions
from mosad._search.outage import check_for_outage, take_back
from mosad._search.pool_evaluator import PoolEvaluator
from mosad._search.progress import Bar
from mosad._search.recovery import Recovery
from mosad._search.search import Search
from mosad._search.signals import Signals
from mosad._storage.folder import JOURNAL, OPTIONS, RESULT, UNDER_WAY, RunFolder
from mosad._storage.journal import Entry, Journal

#: The evaluator hands control back this often.
_TICK_SECONDS = 0.05
_CHECKPOINT_SECONDS = 5.0
#: Checkpoints are further apart where they would take more than this share of the time.
_SAVING_SHARE = 0.02


class Driver:
    """One call of `optimize` or `resume`."""

    def __init__(
        self,
        search: Search,
        options: RunOptions,
        signals: Signals,
        folder: RunFolder | None,
        recovery: Recovery | None,
    ) -> None:
        self.search, self.options, self.signals = search, options, signals
        self.folder, self.recovery = folder, recovery
        self.journal = Journal(folder.path / JOURNAL, search.state.n) if folder else None
        began = perf_counter()
        self._clock_zero = began - search.elapsed
        self._deadline = math.inf if options.max_time is None else began + options.max_time
        self._next_checkpoint = math.inf
        self._saved_evals, self._level = -1, search.state.level

    def run(self, pool: Pool | None) -> str:
        """Evaluate until something stops the run. Returns the reason."""
        search = self.search
        with contextlib.ExitStack() as stack:
            stack.callback(self._clock)
            stack.callback(setattr, self.signals, "abortable", False)
            if pool is not None:
                stack.callback(pool.close)
            if self.folder and self.journal:
                stack.callback(self.journal.close)
                self._begin_files(self.folder, self.journal)
            bar = Bar(self.options.progress, search.spec.name or "search", search.plan.budget)
            stack.callback(bar.close)
            evaluator = self._evaluator(pool)
            if self.folder and pool is None:
                evaluator.guard = CrashGuard(self.folder.path / UNDER_WAY, search, evaluator.call)
                stack.callback(evaluator.guard.close)
            try:
                while not (reason := search.finished or self._tick(evaluator, bar)):
                    pass
                evaluator.wind_down()
            except KeyboardInterrupt:
                self.signals.received = self.signals.received or signal.SIGINT
                return self.signals.reason
            if search.finished:
                check_not_hopeless(search)
            return search.finished or reason

    def _begin_files(self, folder: RunFolder, journal: Journal) -> None:
        search = self.search
        folder.write_json(OPTIONS, "options", self.options.to_remember())
        run = {"problem": search.spec.describe(), "plan": search.plan.describe()}
        journal.describe_run(run | {"starts": search.starts})
        for entry in search.known:
            journal.write(entry)
        search.known = []
        if self.options.retry_failed and self.recovery is not None:
            self._retry_failed(self.recovery.failures())
        self._save(folder)
        folder.remove(RESULT)  # Its absence tells `load` that the run has not stopped cleanly.

    def _retry_failed(self, failed: list[Entry]) -> None:
        if unlogged := self.search.n_failed - len(failed):
            warnings.warn(
                f"{unlogged:,} failed evaluations are not in the journal, which leaves out very "
                "quick ones, so they cannot be tried again.",
                stacklevel=1,
            )
        if failed:
            take_back(self.search, self.journal, failed)

    def _evaluator(self, pool: Pool | None) -> Evaluator:
        """The quickest way that the problem allows."""
        spec, arguments = self.search.spec, (self.search, self.options, self.signals, self.journal)
        if pool is not None:
            return PoolEvaluator(pool, *arguments)
        if spec.moves is not None:
            return MoveEvaluator(*arguments)
        plan = self.search.plan  # The compiled loop knows only the annealer's own batches.
        compiled = (spec.kernel or can_compile(spec)) and not (plan.surrogate or plan.batch_size)
        return CompiledEvaluator(*arguments) if compiled else Evaluator(*arguments)

    def _tick(self, evaluator: Evaluator, bar: Bar) -> str | None:
        """Evaluate for a moment, and then see whether there is a reason to stop."""
        search, absorbed = self.search, self.search.state.n_evals
        if self.folder and perf_counter() >= self._next_checkpoint:
            self._save(self.folder)
        if self.recovery is not None:
            evaluator.pause_at = self.recovery.next_number
        if not self.signals.received:
            evaluator.run(until=min(perf_counter() + _TICK_SECONDS, self._deadline))
        if self.recovery is not None and search.last_number >= evaluator.pause_at:
            self.recovery.replay()
        if search.streak and not self.signals.received:
            check_for_outage(search, evaluator)
        if search.state.n_evals != absorbed:  # So a repaired function gets a batch to prove itself.
            check_not_hopeless(search)
        now = self._clock()
        bar.show(search.n_evals + len(evaluator.arrived))
        if self.signals.received:
            return self.signals.reason
        if self.options.callback and search.state.level != self._level:
            self._level = search.state.level
            self.signals.abortable = True
            stop = self.options.callback(search)
            self.signals.abortable = False
            if stop:
                return "The callback asked to stop."
        if now >= self._deadline:
            return f"The time limit of {self.options.max_time:g} s (max_time) was reached."
        return None

    def _save(self, folder: RunFolder) -> None:
        began = self._clock()
        if self.search.n_evals != self._saved_evals:
            folder.write_checkpoint(checkpoint.capture(self.search))
            self._saved_evals = self.search.n_evals
        if self.journal:
            self.journal.sync()
        pause = (perf_counter() - began) / _SAVING_SHARE
        self._next_checkpoint = began + max(_CHECKPOINT_SECONDS, pause)

    def _clock(self) -> float:
        now = perf_counter()
        self.search.elapsed = now - self._clock_zero
        return now
