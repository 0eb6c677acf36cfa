"""Running a search to its end: who evaluates, when to stop, and when to save."""

from __future__ import annotations

import contextlib
import math
import signal
import time
import warnings
from time import perf_counter

from mosad._evaluation.compiled import can_compile
from mosad._evaluation.parallel.pools import Pool
from mosad._evaluation.parallel.threads import ThreadJob
from mosad._search import checkpoint
from mosad._search.outcome import non_dominated
from mosad._search.running.alternation import Alternation
from mosad._search.running.async_evaluator import AsyncEvaluator
from mosad._search.running.chores import Chore
from mosad._search.running.compiled_evaluator import CompiledEvaluator
from mosad._search.running.crashes import CrashGuard
from mosad._search.running.evaluators import Evaluator
from mosad._search.running.failures import check_not_hopeless
from mosad._search.running.move_evaluator import MoveEvaluator
from mosad._search.running.options import RunOptions
from mosad._search.running.outage import check_for_outage, take_back
from mosad._search.running.pool_evaluator import PoolEvaluator
from mosad._search.running.progress import Bar
from mosad._search.running.recovery import Recovery
from mosad._search.running.signals import Signals
from mosad._search.search import Search
from mosad._state import NUMBER
from mosad._storage.folder import JOURNAL, OPTIONS, RESULT, UNDER_WAY, RunFolder
from mosad._storage.journal import Entry, Journal

#: The evaluator hands control back this often.
_TICK_SECONDS = 0.05
# For each chore: the least time between two turns, and the greatest share of the time.
_CHECKPOINT_SECONDS, _SAVING_SHARE = 5.0, 0.02
_REFRESH_SECONDS, _REFRESH_SHARE = 5.0, 0.012
_COUNT_SECONDS, _COUNT_SHARE = 0.3, 0.004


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
        self._replaces = folder is not None and folder.holds_replaced
        self._chores: list[Chore] = []
        self._level, self._details = search.state.level, ""

    def run(self, pool: Pool | None) -> str:
        """Evaluate until something stops the run. Returns the reason."""
        search, options = self.search, self.options
        with contextlib.ExitStack() as stack:
            if self.folder and self.journal:
                stack.callback(self.journal.close)
                self._begin_files(self.folder, self.journal)
                stack.callback(self._prune_kept_folders, self.folder)
            stack.callback(self._clock)
            stack.callback(setattr, self.signals, "abortable", False)
            if pool is not None:
                stack.callback(pool.close)
            title, in_logs = search.spec.name or "search", options.refresh is not None
            bar = Bar(options.progress, title, search.plan.budget, in_logs)
            stack.callback(bar.close)
            if bar.is_shown:
                self._chores.append(Chore(self._count, _COUNT_SECONDS, _COUNT_SHARE))
            evaluator, alternation = self._evaluator(pool), None
            if isinstance(evaluator, PoolEvaluator) and isinstance(evaluator.pool.job, ThreadJob):
                here = stack.enter_context(contextlib.closing(self._evaluator(None)))
                alternation = Alternation(evaluator, here)
            if self.folder and pool is None:
                evaluator.guard = CrashGuard(self.folder.path / UNDER_WAY, search, evaluator.call)
                stack.callback(evaluator.guard.close)
            try:
                reason = search.finished
                while not reason:
                    evaluator = alternation.choose() if alternation else evaluator
                    reason = self._tick(evaluator, bar) or search.finished
                evaluator.wind_down()
            except KeyboardInterrupt:
                self.signals.received = self.signals.received or signal.SIGINT
                return self.signals.reason
            if search.finished:
                check_not_hopeless(search)
            return search.finished or reason

    def _begin_files(self, folder: RunFolder, journal: Journal) -> None:
        search, refresh = self.search, self.options.refresh
        run = {"problem": search.spec.describe(), "plan": search.plan.describe()}
        journal.describe_run(run | {"starts": search.starts})
        for entry in search.known:
            journal.write(entry)
        search.known = []
        if self.recovery is not None and self.options.asynchronous:
            self.recovery.add_the_rest()
        if self.recovery is not None and self.options.retry_failed:
            self._retry_failed(self.recovery.failures())
        start = {"began": time.time(), "n_evals_before": search.n_evals}
        folder.write_json(OPTIONS, "options", self.options.to_remember() | start)
        self._chores.append(Chore(lambda: self._save(folder), _CHECKPOINT_SECONDS, _SAVING_SHARE))
        self._chores[-1].do(search.n_evals)
        folder.remove(RESULT)  # Its absence tells `load` that the run has not stopped cleanly.
        if refresh is not None:
            self._chores.append(Chore(lambda: refresh(search), _REFRESH_SECONDS, _REFRESH_SHARE))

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
            return (AsyncEvaluator if self.options.asynchronous else PoolEvaluator)(
                pool, *arguments
            )
        if spec.moves is not None:
            return MoveEvaluator(*arguments)
        # The compiled loop knows only the annealer's own batches.
        compiled = (spec.kernel or can_compile(spec)) and not self.search.plan.batch_size
        return CompiledEvaluator(*arguments) if compiled else Evaluator(*arguments)

    def _tick(self, evaluator: Evaluator, bar: Bar) -> str | None:
        """Evaluate for a moment, and then see whether there is a reason to stop."""
        search, absorbed = self.search, self.search.state.n_evals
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
        if self.folder and self._replaces and search.n_evals > search.n_failed:
            self._replaces = False
            self.folder.forget_replaced()
        now = self._clock()
        if self.signals.received:
            return self.signals.reason
        for chore in () if search.finished else self._chores:
            chore.do_if_due(search.n_evals)
        bar.show(search.n_evals + len(evaluator.arrived), self._details)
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
        folder.write_checkpoint(checkpoint.capture(self.search))
        if self.journal:
            self.journal.sync()
        self._prune_kept_folders(folder)

    def _prune_kept_folders(self, folder: RunFolder) -> None:
        """With keep = "front", delete the simulator's folders of the designs that are dominated."""
        search = self.search
        if getattr(search.spec.function, "keep", None) == "front":
            front = set(non_dominated(checkpoint.settled(search))[:, NUMBER].tolist())
            folder.prune_kept(lambda n: n in front or n in search.pending or n > search.last_number)

    def _count(self) -> None:
        search = checkpoint.settled(self.search)
        self._details = f"{len(non_dominated(search)):,} on the front"
        self._details += f", {search.n_failed:,} failed"

    def _clock(self) -> float:
        now = perf_counter()
        self.search.elapsed = now - self._clock_zero
        return now
