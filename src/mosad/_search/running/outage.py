"""Telling a broken set-up, such as a lost licence or a full disk, from a region of bad designs.

When more designs fail in a row than chance explains, one that once worked is evaluated again. If
that fails too, the fault is not the designs'.
"""

from __future__ import annotations

import math

import numpy as np

from mosad._errors import EvaluationError
from mosad._model.answers import Failure, failure_in
from mosad._search import checkpoint, outcome
from mosad._search.running.evaluators import Evaluator
from mosad._search.search import SHORTEST_SUSPICIOUS_STREAK, Search
from mosad._state import NUMBER
from mosad._storage.journal import Entry, Journal

_LONGEST_STREAK = 40
#: A streak is suspicious if the run's rate of failures gives it less than this probability.
_IMPROBABLE = 1e-6
#: At the end of the budget no longer streak will come, so less evidence is enough.
_SHORTEST_LAST_STREAK, _IMPROBABLE_AT_THE_END = 4, 1e-3
_PROBES = 2


def check_for_outage(search: Search, evaluator: Evaluator) -> None:
    """Raise if the set-up is broken. The failures that it caused are then taken back."""
    if not _is_suspicious(search):
        return
    failure = None
    for genes in _designs_that_worked(search):
        failure = failure_in(evaluator.probe(genes))
        if failure is None or evaluator.signals.received:
            search.streak = search.streak if failure else []
            return
    if failure is None:
        return
    failed = {entry.number: entry for entry in search.streak}
    evaluator.wind_down()
    failed |= {entry.number: entry for entry in search.streak}
    take_back(search, evaluator.journal, list(failed.values()))
    error = EvaluationError(
        f"The last {len(failed):,} evaluations failed, and so does a design that worked before: "
        f"{failure.cause}\nSo the fault lies in the set-up, such as a licence, a disk or the "
        "program, and those evaluations are not charged. Fix it, and resume the run."
    )
    error.design = search.spec.space.decode(genes)
    raise error from failure.error


def take_back(search: Search, journal: Journal | None, failed: list[Entry]) -> None:
    """Refund failed evaluations, and make their designs pending again."""
    search.reopen({entry.number: np.array(entry.genes) for entry in failed})
    if journal is not None:
        for entry in failed:
            journal.write(entry._replace(reading=Failure(entry.failure or ""), retry=True))


def _is_suspicious(search: Search) -> bool:
    length = len(search.streak)
    shortest, improbable = SHORTEST_SUSPICIOUS_STREAK, _IMPROBABLE
    if search.finished:
        shortest, improbable = _SHORTEST_LAST_STREAK, _IMPROBABLE_AT_THE_END
    if length < shortest:
        return False
    tried = max(search.n_evals + search.n_known - length, 0)
    failed = min(max(search.n_failed - length, 0), tried)
    rate = (failed + 1) / (tried + 2)  # Laplace's rule of succession.
    return length >= min(math.log(improbable) / math.log(rate), _LONGEST_STREAK)


def _designs_that_worked(search: Search) -> list[np.ndarray]:
    """The latest ones that the search holds. Earlier results come last: their set-up differed."""
    search = checkpoint.settled(search)
    rows = np.vstack([outcome.population(search), outcome.non_dominated(search)])
    held = {int(row[NUMBER]): row[: search.state.n] for row in rows}
    distinct = {held[number].tobytes(): held[number] for number in sorted(held, reverse=True)}
    return list(distinct.values())[:_PROBES]
