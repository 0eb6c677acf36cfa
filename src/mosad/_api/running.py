"""What `optimize` and `resume` share: opening the pool, and saving the run however it ends."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import signal
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from mosad._api.build_result import Progress, build_result, still_going
from mosad._api.result import Result
from mosad._errors import InputError, MosadError, StorageError
from mosad._evaluation import placement
from mosad._evaluation.parallel.pools import Pool
from mosad._evaluation.queue.tickets import jobs_out
from mosad._jit import silently
from mosad._model.spec import ProblemSpec
from mosad._search.running.driver import Driver
from mosad._search.running.options import RunOptions
from mosad._search.running.recovery import Recovery
from mosad._search.running.signals import Signals
from mosad._search.search import Search
from mosad._storage.folder import PICTURES, RunFolder, only_warning

#: Set by the command around a search: it writes the report of a run that has not finished.
report_writer: ContextVar[Callable[[Result], object] | None] = ContextVar("report", default=None)


def search_callback(callback: Callable[[Progress], Any] | None) -> Callable[[Search], Any] | None:
    """The user's callback, as the driver calls it."""
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, but it is {callback!r}.")
    return None if callback is None else lambda search: callback(Progress(search))


def announce_compiling(stack: contextlib.ExitStack, progress: bool | None) -> None:
    """The wait of a first run is explained, unless `progress` is False."""
    if progress is not None and not progress:
        stack.enter_context(silently())


def open_pool(
    stack: contextlib.ExitStack,
    spec: ProblemSpec,
    options: RunOptions,
    folder: str | os.PathLike[str] | None,
) -> Pool | None:
    """Where the designs are evaluated; None for this process."""
    if spec.moves is not None:
        if options.parallel:
            warnings.warn(
                "This problem's moves cost less than sending them to a worker, so it runs in "
                "this process.",
                stacklevel=3,
            )
        return None
    place = None if folder is None else Path(folder).absolute()
    return stack.enter_context(
        placement.open_pool(
            spec, options.workers or 1, options.executor, place, options.timeout, options.retries
        )
    )


def run(
    search: Search,
    options: RunOptions,
    folder: RunFolder | None,
    pool: Pool | None,
    recovery: Recovery | None = None,
) -> Result:
    """Run until something stops it. However it ends, the folder holds the work so far."""
    if search.is_on_demand and not search.finished:
        # In mid-run, the wait would keep finished results out of the journal.
        search.annealer.load_code()
    if folder is not None and (write_report := report_writer.get()) is not None:
        options = dataclasses.replace(options, refresh=_refresher(folder, write_report))
    with Signals(catch_termination=folder is not None) as signals:
        try:
            reason = Driver(search, options, signals, folder, recovery).run(pool)
        except BaseException as error:
            first_line = (str(error).splitlines() or [type(error).__name__])[0]
            result = _finish(search, f"The run stopped on an error: {first_line}", folder)
            _settle_replaced(result, folder, has_result=result.n_evals > result.n_failed)
            if isinstance(error, MosadError):
                error.result = result
            raise
        result = _finish(search, reason, folder)
        has_result = result.n_evals > result.n_failed or bool(search.finished and len(result.F))
        _settle_replaced(result, folder, has_result)
    result._signal = signals.received
    return result


def pass_on_signal(result: Result) -> Result:
    """SIGTERM still ends the program, now that the run is saved. Ctrl-C ends only the search."""
    if result._signal == signal.SIGTERM:
        signal.raise_signal(signal.SIGTERM)
    if result._signal:
        warnings.warn(f"{result.stop_reason} The result is the best so far.", stacklevel=3)
    return result


def _refresher(
    folder: RunFolder, write_report: Callable[[Result], object]
) -> Callable[[Search], None]:
    def refresh(search: Search) -> None:
        result = build_result(search, still_going(search))
        result._folder, result._is_live = folder.path, True
        with contextlib.suppress(StorageError):  # A file that is held open waits for the next time.
            result._write_front(folder)
        write_report(result)

    return refresh


def _settle_replaced(result: Result, folder: RunFolder | None, has_result: bool) -> None:
    if folder is not None and has_result:
        folder.forget_replaced()
    elif folder is not None and folder.holds_replaced and not jobs_out(folder.path):
        result._folder = folder.put_back_replaced()
        warnings.warn(
            f"The new run has no result, so {folder.path} still holds the earlier one. The new "
            f"run's files are in {result._folder.name} there.",
            stacklevel=4,
        )


def _finish(search: Search, reason: str, folder: RunFolder | None) -> Result:
    result = build_result(search, reason)
    if folder is not None:
        result._folder = folder.path
        try:
            result._write(folder)
            for picture in PICTURES:  # They would show an earlier front.
                with only_warning():
                    folder.remove(picture)
            if not search.finished and (write_report := report_writer.get()) is not None:
                write_report(result)
        except MosadError as error:
            error.result = result
            raise
    return result
