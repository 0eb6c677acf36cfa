"""Choosing between two ways to run a compiled function on threads, by how quick it proves.

A slow one goes through a pool, a design at a time, so that each result reaches the journal. For a
quick one that would cost more than it gains, and the compiled loop shares it out itself.
"""

from __future__ import annotations

from time import perf_counter

from mosad._search.running.evaluators import Evaluator
from mosad._search.running.pool_evaluator import PoolEvaluator

# The pool gets the function back once it is so many times slower than what counts as quick.
_MARGIN = 2.0
_FIRST_RESULTS = 16


class Alternation:
    """Says which evaluator is to run next. Both give the same result."""

    def __init__(self, pooled: PoolEvaluator, here: Evaluator) -> None:
        self._pooled, self._here, self._search = pooled, here, pooled.search
        self._current = pooled if self._search.spec.kernel is None else here
        self._since = perf_counter(), self._search.n_evals
        self._results_to_judge = _FIRST_RESULTS

    def choose(self) -> Evaluator:
        """Call this before each `run`."""
        (began, before), pooled = self._since, self._pooled
        self._since = perf_counter(), self._search.n_evals
        if self._current is pooled and pooled.has_left:
            self._current = self._here
            self._here.unsent.clear()
        elif self._current is self._here and (made := self._search.n_evals - before):
            seconds = (perf_counter() - began - self._here.compiling_seconds) / made
            if seconds > _MARGIN * self._here.quick_seconds:
                # A function that is now quick and now slow must not go back and forth for ever.
                self._current, self._results_to_judge = pooled, 4 * self._results_to_judge
                pooled.come_back()
        self._here.compiling_seconds = 0.0
        pooled.leave_if_quicker(self._here.quick_seconds, self._results_to_judge)
        return self._current
