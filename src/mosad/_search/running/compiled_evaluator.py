"""Evaluating a benchmark, or a quick njit function, in the compiled loop."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator
from time import perf_counter
from typing import Any

from mosad._anneal.loop import OBJECTIVE
from mosad._anneal.team import Team
from mosad._cores import usable_cores
from mosad._evaluation.compiled import WrongLength, compiled_objective
from mosad._jit import address_of
from mosad._model.answers import Failure
from mosad._search.running.evaluators import Evaluator
from mosad._search.search import Search
from mosad._storage.journal import SLOW_SECONDS

# Wrapping an njit function for the compiled loop takes as long as this many calls from Python.
_WORTH_WRAPPING = 20_000
# A function that is slower than this, in seconds, gains nothing from the compiled loop.
_QUICK = 1e-4
# Its pace is judged over at least so many calls, or seconds.
_FIRST_CALLS, _FIRST_SECONDS = 16, 1e-3
# The compiled loop returns about this often, in seconds, so that Ctrl-C is noticed.
_STRETCH_SECONDS = 0.05
# About this many genes of a benchmark are evaluated in that time.
_STRETCH_GENES = 2_000_000
# Threads are tried where an evaluation takes this long. A call from Python adds the second figure.
_WORTH_THREADS, _PYTHON_CALL = 1.5e-6, 5e-6
# With threads, wrapping also pays where the rest of the run would take this long on one.
_WORTH_WRAPPING_SECONDS = 0.3


class CompiledEvaluator(Evaluator):
    """Runs a benchmark, or an njit function that proves quick, in the compiled loop."""

    def __init__(self, search: Search, *arguments: Any) -> None:
        super().__init__(search, *arguments)
        self._objective = search.spec.kernel
        self._stretch = _STRETCH_GENES // (search.state.n + 5) + 1
        self._can_wrap = True
        self._threads = (
            min(self.options.workers or 1, usable_cores()) if self.options.parallel else 1
        )
        self._team: Team | None = None
        #: The first number of the batch in which the team stopped.
        self._team_batch = 0
        #: The seconds for an evaluation on one thread, when that was last measured.
        self._alone = 0.0
        #: For so many stretches, the loop is to use one thread. The pause doubles each time that
        #: more prove slower, as on a machine whose cores are all busy.
        self._stretches_alone, self._pause = 0, 1

    @property
    def quick_seconds(self) -> float:
        wraps = self._objective is not None or (self._can_wrap and self._is_worth_wrapping(_QUICK))
        return _QUICK if wraps else super().quick_seconds

    def close(self) -> None:
        if self._team is not None:
            self._team.close()

    def _is_worth_wrapping(self, seconds_each: float) -> bool:
        left = self.search.state.budget - self.search.state.n_evals
        shared = self._threads > 1 and left * seconds_each >= _WORTH_WRAPPING_SECONDS
        return left >= _WORTH_WRAPPING or shared

    def run(self, until: float) -> None:
        search = self.search
        rest = range(search.last_number - len(search.pending) + 1, search.last_number + 1)
        if search.is_on_demand:
            super().run(until)
        elif self._objective is None or not search.pending:
            self._run_from_python(until)
        elif search.late or search.unabsorbed or next(iter(search.pending)) != rest[0]:
            super().run(until=0.0)  # The compiled loop cannot fill the gaps that workers left.
        else:
            self._run_stretch()

    def _run_from_python(self, until: float) -> None:
        """The first calls show what the function returns, and how quick it is."""
        search, s = self.search, self.search.state
        began, before = perf_counter(), search.n_evals
        super().run(min(until, began + _FIRST_SECONDS) if self._can_wrap else until)
        seconds_each = (perf_counter() - began) / max(search.n_evals - before, 1)
        worthwhile = seconds_each < _QUICK and self._is_worth_wrapping(seconds_each)
        # A few quick calls may be designs that a slow function rejects at a glance.
        if s.m and worthwhile and self._can_wrap and s.n_evals >= _FIRST_CALLS:
            with self._compiling():
                self._objective = compiled_objective(search.spec, s.m)
            self._alone = seconds_each - _PYTHON_CALL
            self._can_wrap = self._objective is not None
            self._stretch = int(_STRETCH_SECONDS / seconds_each)

    @contextlib.contextmanager
    def _compiling(self) -> Iterator[None]:
        began, self.signals.abortable = perf_counter(), True
        yield
        self.signals.abortable = False
        self.compiling_seconds += perf_counter() - began

    def _team_for_stretch(self) -> Team | None:
        s = self.search.state
        if self._threads == 1 or self._stretches_alone or self._alone < _WORTH_THREADS:
            return None
        self._team = self._team or Team(s, min(self._threads, s.size))
        return self._team

    def _judge_threads(self, seconds_each: float, used_them: bool) -> None:
        if not used_them:
            self._alone, self._stretches_alone = seconds_each, max(self._stretches_alone - 1, 0)
        elif seconds_each > self._alone:
            self._stretches_alone, self._pause = self._pause, 2 * self._pause
        else:
            self._pause = max(self._pause // 2, 1)

    def _run_stretch(self) -> None:
        search, s = self.search, self.search.state
        with self._compiling():
            search.annealer.load_code()
            objective, team = address_of(self._objective, OBJECTIVE), self._team_for_stretch()
        is_benchmark, stretch = search.spec.kernel is not None, self._stretch
        if search.plan.patience or (s.sampling and not is_benchmark):
            stretch = min(stretch, len(search.pending))
        last_level = sys.maxsize if self.options.callback is None else s.level + 1
        began, before = perf_counter(), search.n_evals
        if self.guard is not None:
            self.guard.under_way[0] = 0  # The compiled loop does not say which design it has.
        try:
            with contextlib.ExitStack() as stack:
                if team is not None:
                    same_batch = self._team_batch == search.first_number
                    stack.enter_context(team.at_work(s, objective, same_batch=same_batch))
                    stack.callback(lambda: setattr(self, "_team_batch", search.first_number))
                search.run_compiled(objective, stretch, last_level, team)
        except Exception as error:
            if not search.pending:  # It came from a function among the rules.
                raise
            number, answer = next(iter(search.pending)), Failure.raised(error)
            if isinstance(error, WrongLength):  # Called from Python, it gives the usual message.
                answer = self.call(search.design(number))
            search.record(number, self.read(number, answer))
        seconds, made = perf_counter() - began, search.n_evals - before
        if made >= _FIRST_CALLS:
            self._judge_threads(seconds / made, team is not None)
        if made == self._stretch:
            self._stretch = max(1, int(made * min(_STRETCH_SECONDS / seconds, 8.0)))
        if not is_benchmark and seconds * (team.size if team else 1) > SLOW_SECONDS * max(
            made, 100
        ):
            self._objective = None  # Python journals it, and wraps it again if it is quick.
