"""The ways to get a search's batches evaluated. All of them give the same result."""

from __future__ import annotations

import sys
import sysconfig
import time
import traceback
from pathlib import Path
from typing import Any

from mosad._anneal.loop import compiled_loop, step
from mosad._errors import EvaluationError, InputError
from mosad._evaluation.compiled import WrongLength, can_compile, compiled_objective
from mosad._evaluation.inline import Call
from mosad._model.answers import Failure, Reading, split_answers
from mosad._model.problem import spec_of
from mosad._search.search import Search, show
from mosad._search.signals import Signals
from mosad._storage.journal import SLOW_SECONDS, Journal

# Wrapping an njit function for the compiled loop takes as long as this many calls from Python.
_WORTH_WRAPPING = 20_000
# A function that is slower than this, in seconds, gains nothing from the compiled loop.
_QUICK = 1e-4
_FIRST_CALLS = 16
_PACKAGE = str(Path(__file__).parent.parent)


class Feeder:
    """Calls a plain function, one design at a time."""

    #: Set by the driver where the run has a folder.
    journal: Journal | None = None
    #: `perf_counter` less `monotonic`, which on Windows is too coarse to time an evaluation.
    _clock_lead = 0.0

    def __init__(
        self, search: Search, signals: Signals, skip_errors: bool, watch_levels: bool
    ) -> None:
        self.search, self.signals = search, signals
        self.skip_errors = skip_errors
        self.watch_levels = watch_levels
        function: Any = spec_of(search.problem).function
        self.call = Call(function, spec_of(search.problem).constraint_function)

    @property
    def n_waiting(self) -> int:
        """Evaluations that are finished, but that the search does not have yet."""
        return 0

    def wind_down(self) -> None:
        """Called when the run is to stop early, though not on an error."""

    def feed(self, until: float) -> None:
        """Evaluate at least once, and go on until that time or until the driver must look."""
        search, s = self.search, self.search.state
        level = s.level
        watchful = s.sampling or self.watch_levels or search.plan.patience
        journal, self._clock_lead = self.journal, time.perf_counter() - time.monotonic()
        while True:
            if journal is not None and journal.ahead:
                journal.fill()
            if search.open:
                self.fill(until)
            if search.open:
                return
            search.advance()
            if not search.open or self.signals.received or time.monotonic() >= until:
                return
            if watchful and (s.sampling or s.level != level or search.stagnation.reached):
                return

    def fill(self, until: float) -> None:
        """Evaluate the batch in hand, or as much of it as there is time for."""
        search, signals, journal = self.search, self.signals, self.journal
        call, design_at, take, clock = self.call, search.design, self.take, time.perf_counter
        # Reading the clock is a tenth of the overhead, so one reading serves both purposes.
        began, limit = clock() if journal else 0.0, until + self._clock_lead
        for slot in list(search.open):
            design = design_at(slot)
            signals.abortable = True
            answer = call(design)
            signals.abortable = False
            if signals.received and (answer is None or type(answer) is Failure):
                return  # The function may have turned Ctrl-C into a failure of its own.
            reading = take(slot, answer)
            if journal is None and not search.open:
                return
            now = clock()
            if journal is not None and (journal.credit or now - began >= journal.slow):
                journal.note(slot, reading, search.reader.n_obj, now - began)
                now = clock()
            if signals.received or now >= limit:
                return
            began = now

    def take(self, slot: int, answer: Any) -> Reading | Failure:
        """Record one answer, or stop the run for it."""
        search = self.search
        try:
            reading = search.reader.read(answer)
        except InputError as error:
            raise InputError(f"{error} The design was {show(search.design(slot))}.") from None
        if type(reading) is not Reading:
            self.raise_unless_skipped(reading, search.design(slot))
        search.record(slot, reading)
        return reading

    def raise_unless_skipped(self, failure: Any, design: Any) -> None:
        """An exception in the function stops the run. Its design stays open, for a resume."""
        if failure.error is not None and not self.skip_errors:
            error = EvaluationError(
                f"The function raised {failure.cause}{_place(failure.error)}\n"
                f"The design was {show(design)}. Mend the function, or count such designs as "
                "failed with on_error='skip' (--on-error skip)."
            )
            error.design = design
            raise error from failure.error


def _place(error: BaseException) -> str:
    """The last line of the user's own code that the error came through, where that is known."""
    libraries = (sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"), _PACKAGE)
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(libraries)]
    return f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""


class VectorFeeder(Feeder):
    """Calls a vectorised function, a batch at a time."""

    def fill(self, until: float) -> None:
        self._evaluate(list(self.search.open))

    def _evaluate(self, slots: list[int]) -> None:
        search, journal = self.search, self.journal
        designs = search.designs(slots)
        self.signals.abortable = True
        began = time.perf_counter()
        answer = self.call(designs)
        seconds = (time.perf_counter() - began) / len(slots)
        self.signals.abortable = False
        if answer is None or isinstance(answer, Failure):
            if self.signals.received:
                return
            if answer is not None:
                self.raise_unless_skipped(answer, search.designs(slots))
            if len(slots) > 1:  # One bad design must not fail the others.
                for slot in slots:
                    if not self.signals.received:
                        self._evaluate([slot])
                return
        noting = journal is not None and (journal.credit or seconds >= journal.slow)
        matrix = None if noting else search.reader.read_matrix(answer, len(slots))
        if matrix is not None and len(slots) == len(search.open):
            search.record_matrix(slots, matrix)
            return
        for slot, each in zip(slots, split_answers(answer, len(slots)), strict=True):
            reading = self.take(slot, each)
            if journal is not None:
                journal.note(slot, reading, search.reader.n_obj, seconds)


class CompiledFeeder(Feeder):
    """Runs the compiled loop, in stretches short enough for Ctrl-C to be noticed."""

    objective: Any = None
    stretch = 1
    _can_wrap = True

    def feed(self, until: float) -> None:
        search, s = self.search, self.search.state
        if self.objective is None:
            self._feed_from_python(until)
        elif search.open and next(iter(search.open)) != s.count - len(search.open):
            self._fill_gaps()
        else:
            self._run_stretch()

    def _feed_from_python(self, until: float) -> None:
        """The first calls show what the function returns, and how quick it is."""
        search, s = self.search, self.search.state
        began, before = time.perf_counter(), search.n_evals
        # What the journal answers says nothing of the function's pace.
        replaying = self.journal is not None and bool(self.journal.ahead)
        super().feed(min(until, time.monotonic() + 1e-3) if self._can_wrap else until)
        seconds_each = (time.perf_counter() - began) / max(search.n_evals - before, 1)
        worthwhile = seconds_each < _QUICK and s.budget - s.n_evals >= _WORTH_WRAPPING
        # A few quick calls may be designs that a slow function rejects at a glance.
        if s.m and worthwhile and self._can_wrap and not replaying and s.n_evals >= _FIRST_CALLS:
            self.signals.abortable = True
            self.objective = compiled_objective(search.problem, s.m)
            self.signals.abortable = False
            self._can_wrap = self.objective is not None
            self.stretch = int(0.05 / seconds_each)

    def _fill_gaps(self) -> None:
        """Finish a batch that workers left with holes: the compiled loop goes in order."""
        kind = VectorFeeder if spec_of(self.search.problem).vectorized else Feeder
        plain = kind(self.search, self.signals, self.skip_errors, self.watch_levels)
        plain.journal = self.journal
        plain.feed(until=0.0)

    def _run_stretch(self) -> None:
        search, s = self.search, self.search.state
        self.signals.abortable = True  # The first use may compile.
        run = compiled_loop()
        self.signals.abortable = False
        s.cursor = s.count - len(search.open)
        last_level = s.level + 1 if self.watch_levels else sys.maxsize
        stretch = self.stretch
        if search.plan.patience or (s.sampling and spec_of(search.problem).kernel is None):
            stretch = min(stretch, len(search.open))
        began, before, failure = time.perf_counter(), search.n_evals, None
        try:
            run(s.header, step, self.objective, stretch, last_level)
        except Exception as error:
            failure = error
        search.open = dict.fromkeys(range(s.cursor, s.count))
        if isinstance(failure, WrongLength):
            self.take(s.cursor, self.call(search.design(s.cursor)))  # For the usual message.
        elif failure is not None:
            self.take(s.cursor, Failure.raised(failure))
        elif search.n_evals - before == self.stretch:
            pace = 0.05 / (time.perf_counter() - began)
            self.stretch = max(1, int(self.stretch * min(pace, 8.0)))
        slow = time.perf_counter() - began > SLOW_SECONDS * max(search.n_evals - before, 100)
        if slow and spec_of(search.problem).kernel is None:
            self.objective = None  # Python journals it, and takes it up again if it is quick.
        if s.count and not search.open:
            search.advance()
        elif search.plan.patience:
            search.stagnation.update(s, search.plan.patience)


def choose_feeder(
    search: Search, signals: Signals, *, skip_errors: bool, watch_levels: bool
) -> Feeder:
    """The quickest way that the problem allows."""
    problem, arguments = search.problem, (search, signals, skip_errors, watch_levels)
    if spec_of(problem).moves is not None:
        return spec_of(problem).moves.feeder(*arguments)
    if spec_of(problem).kernel is not None:
        feeder = CompiledFeeder(*arguments)
        feeder.objective, feeder.stretch = (
            spec_of(problem).kernel,
            2_000_000 // (search.state.n + 5) + 1,
        )
        return feeder
    if can_compile(problem) and not spec_of(problem).space.is_discrete:
        return CompiledFeeder(*arguments)
    return VectorFeeder(*arguments) if spec_of(problem).vectorized else Feeder(*arguments)
