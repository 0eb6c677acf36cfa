"""Work that a run does now and then, spaced out so that it takes a small share of the time."""

from __future__ import annotations

from collections.abc import Callable
from time import perf_counter


class Chore:
    """Done at most every `seconds`, and less often where it would take over `share` of the time.

    It is skipped while there has been no new evaluation.
    """

    def __init__(self, work: Callable[[], object], seconds: float, share: float) -> None:
        self._work, self._seconds, self._share = work, seconds, share
        self._due, self._n_evals = perf_counter() + seconds, -1
        self._last_cost = 0.0

    def do_if_due(self, n_evals: int) -> None:
        """Do the work if its time has come."""
        if n_evals != self._n_evals and perf_counter() >= self._due:
            self.do(n_evals)

    def do(self, n_evals: int) -> None:
        """Do the work now."""
        began = perf_counter()
        self._work()
        self._n_evals = n_evals
        # The lesser of two turns counts, so that a one-off wait, as for an import, does not.
        cost = perf_counter() - began
        self._due = began + cost + max(self._seconds, min(cost, self._last_cost) / self._share)
        self._last_cost = cost
