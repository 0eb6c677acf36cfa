"""Running a search to its end: who evaluates, when to stop, and when to save."""

from __future__ import annotations

import contextlib
import math
import signal
import time

from mosad._api.build_result import harvest
from mosad._api.result import Result
from mosad._errors import MosadError
from mosad._evaluation.parallel.pools import Pool
from mosad._search import checkpoint
from mosad._search.evaluators import Feeder, choose_feeder
from mosad._search.options import Sitting
from mosad._search.pool_evaluator import PoolFeeder
from mosad._search.progress import Bar, Progress
from mosad._search.search import Search
from mosad._search.signals import Signals
from mosad._storage.folder import CHECKPOINT, JOURNAL, PICTURES, RESULT, SITTING, RunFolder
from mosad._storage.journal import Journal

_TICK_SECONDS = 0.05
_CHECKPOINT_SECONDS = 5.0
#: Checkpoints are further apart where they would take more than this share of the time.
_SAVING_SHARE = 0.02


def drive(
    search: Search,
    sitting: Sitting,
    folder: RunFolder | None,
    pool: Pool | None = None,
    budget: int | None = None,
) -> Result:
    """Run until something stops it. However it ends, the folder holds the work so far.

    `budget` is a new one, for a search that is resumed.
    """
    with Signals(catch_termination=folder is not None) as signals:
        driver = _Driver(search, sitting, folder, signals)
        # The journal's designs were proposed under the old budget, so it is replayed first.
        if driver.journal:
            driver.journal.replay()
        if budget is not None:
            search.set_budget(budget)
        try:
            reason = driver.run(pool)
        except BaseException as error:  # The function may call sys.exit.
            first_line = (str(error).splitlines() or [type(error).__name__])[0]
            result = driver.finish(f"The run stopped on an error: {first_line}")
            if isinstance(error, MosadError):
                error.result = result
            raise
        result = driver.finish(reason)
    result._signal = signals.received
    return result


class _Driver:
    def __init__(
        self, search: Search, sitting: Sitting, folder: RunFolder | None, signals: Signals
    ) -> None:
        self.search, self.sitting, self.folder, self.signals = search, sitting, folder, signals
        self.journal = Journal(folder.path / JOURNAL, search) if folder else None
        self.began = time.monotonic()
        self.elapsed_before = search.elapsed
        self.deadline = math.inf if sitting.max_time is None else self.began + sitting.max_time
        self.next_checkpoint = math.inf
        self.saved_evals = self.level = -1

    def run(self, pool: Pool | None) -> str:
        """Returns the reason for stopping."""
        search = self.search
        self.level = search.state.level
        with contextlib.ExitStack() as stack:
            stack.callback(setattr, self.signals, "abortable", False)
            for resource in filter(None, (self.journal, pool)):
                stack.callback(resource.close)  # type: ignore[attr-defined]
            if self.folder:
                self.folder.write({SITTING: self.sitting.to_remember()})
                self._save(self.folder)
                self.folder.remove(RESULT)  # Its absence tells `load` that this sitting is open.
            bar = Bar(self.sitting.progress, search.problem.name or "search", search.plan.budget)
            stack.callback(bar.close)
            try:
                return self._turns(self._feeder(pool), bar)
            except KeyboardInterrupt:
                self.signals.received = self.signals.received or signal.SIGINT
                return self.signals.reason

    def finish(self, reason: str) -> Result:
        """The result, written to the folder if there is one."""
        self._clock()
        result = harvest(self.search, reason)
        if self.folder:
            try:
                self.folder.write(result._files())
                for picture in PICTURES:  # They would show an earlier front.
                    self.folder.remove(picture)
            except MosadError as error:
                error.result = result
                raise
        return result

    def _feeder(self, pool: Pool | None) -> Feeder:
        search, signals = self.search, self.signals
        skip, watch = self.sitting.on_error == "skip", self.sitting.callback is not None
        if pool is not None:
            feeder: Feeder = PoolFeeder(search, signals, skip, watch, pool)
        else:
            feeder = choose_feeder(search, signals, skip_errors=skip, watch_levels=watch)
        feeder.journal = self.journal
        return feeder

    def _turns(self, feeder: Feeder, bar: Bar) -> str:
        search = self.search
        while not search.finished:
            reason = self._turn(feeder, bar)
            if reason:
                feeder.wind_down()
                return search.finished or reason
        search.check_not_hopeless()
        return search.finished

    def _save(self, folder: RunFolder) -> None:
        began = self._clock()
        if self.search.n_evals != self.saved_evals:
            checkpoint.capture(self.search).write(folder.path / CHECKPOINT)
            self.saved_evals = self.search.n_evals
        if self.journal:
            self.journal.sync()
        pause = (time.monotonic() - began) / _SAVING_SHARE
        self.next_checkpoint = began + max(_CHECKPOINT_SECONDS, pause)

    def _turn(self, feeder: Feeder, bar: Bar) -> str | None:
        """Evaluate for a moment, and then see whether there is a reason to stop."""
        search, absorbed = self.search, self.search.state.n_evals
        if self.folder and time.monotonic() >= self.next_checkpoint:
            self._save(self.folder)
        if not self.signals.received:
            feeder.feed(until=min(time.monotonic() + _TICK_SECONDS, self.deadline))
        if search.state.n_evals != absorbed:  # So a mended function gets a batch to prove itself.
            search.check_not_hopeless()
        now = self._clock()
        bar.show(search.n_evals + feeder.n_waiting)
        if self.signals.received:
            return self.signals.reason
        if self.sitting.callback and search.state.level != self.level:
            self.level = search.state.level
            self.signals.abortable = True
            stop = self.sitting.callback(Progress(search))
            self.signals.abortable = False
            if stop:
                return "The callback asked to stop."
        if now >= self.deadline:
            return f"The time limit of {self.sitting.max_time:g} s (max_time) was reached."
        return None

    def _clock(self) -> float:
        now = time.monotonic()
        self.search.elapsed = self.elapsed_before + now - self.began
        return now
