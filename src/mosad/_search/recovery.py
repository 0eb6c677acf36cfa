"""Bringing a stored run back: from a checkpoint where one serves, and in any case from its journal.

A checkpoint only saves time. The journal's entries are first offered to the designs that the search
proposes again, which makes the continuation exact. Those that it does not propose are added as
results from elsewhere, so none is lost or evaluated twice.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from mosad._anneal.annealer import REVISION
from mosad._anneal.state import NUMBER, VIOLATION
from mosad._model.answers import Reading
from mosad._model.plain import from_plain
from mosad._model.problem import Problem, spec_of
from mosad._search import checkpoint
from mosad._search.plan import Plan
from mosad._search.search import Search
from mosad._storage.journal import Entry
from mosad._storage.npz import NpzFile
from mosad._storage.stored_run import StoredRun


class Recovery:
    """A stored run's search, taken as far as its journal goes without a gap."""

    def __init__(self, stored: StoredRun, problem: Problem) -> None:
        saved, plan = stored.checkpoint, Plan.from_description(stored.description["plan"])
        if saved is not None and saved.metadata["revision"] == REVISION:
            search = checkpoint.restore(saved, problem)
            search.set_budget(plan.budget)
        else:
            if saved is not None:
                stored.warn("The checkpoint is from another revision of the algorithm")
            starts = np.reshape(stored.starts, (-1, spec_of(problem).space.n_genes))
            search = Search.begin(problem, plan, starts)
        search.notes += stored.warnings
        self.search = search
        #: The entries that the search has yet to reach, by number.
        self.ahead = {entry.number: entry for entry in stored.entries() if self._is_new(entry)}
        if search.annealer.memory_is_partial:
            earlier = [entry.genes for entry in stored.entries() if not self._is_new(entry)]
            search.annealer.remember(np.array(earlier))
        self.replay()
        if stored.newest is not None and stored.n_evals > search.n_evals:
            self._salvage(stored.newest, stored.n_evals)

    @property
    def next_number(self) -> float:
        """The number of the first entry after the gap."""
        return min(self.ahead, default=math.inf)

    def replay(self) -> None:
        """Record the entries that the search proposes again. Repeat this when a gap is filled."""
        search = self.search
        # The compiled loop does not stop for entries.
        self.ahead = {n: entry for n, entry in self.ahead.items() if self._is_new(entry)}
        while self.ahead and not search.finished:
            batch = search.batch()
            entries = [self.ahead[number] for number in batch if number in self.ahead]
            if not all(np.array_equal(e.genes, search.genes(e.number)) for e in entries):
                break
            for entry in entries:
                self._learn_counts(entry)
                search.record(entry.number, self.ahead.pop(entry.number).reading)
            if len(entries) < len(batch):
                return
        self.add_the_rest()

    def add_the_rest(self) -> None:
        """Give up an exact continuation, and take in all the entries that are left."""
        entries, self.ahead = list(self.ahead.values()), {}
        self._add(entries)

    def set_budget(self, budget: int) -> None:
        """Another budget leads to other designs, so the entries that are left are added first."""
        if budget != self.search.plan.budget:
            self.add_the_rest()
        self.search.set_budget(budget)

    def _is_new(self, entry: Entry) -> bool:
        return entry.number > self.search.last_number or entry.number in self.search.pending

    def _add(self, entries: list[Entry]) -> None:
        for entry in entries:
            self._learn_counts(entry)
        if entries:
            self.search.add([(e.number, np.array(e.genes), e.reading) for e in entries])

    def _learn_counts(self, entry: Entry) -> None:
        if isinstance(entry.reading, Reading):
            reader = self.search.reader
            reader.n_obj, reader.n_con = entry.n_obj, len(entry.reading.values) - entry.n_obj

    def _salvage(self, file: NpzFile, n_evals: int) -> None:
        """A cheap function's journal has gaps. The best of what fell in them is in this file."""
        search = self.search
        held = {tuple(e.genes): e for e in _solutions(file, search.state.n) if self._is_new(e)}
        entries = held | {tuple(entry.genes): entry for entry in self.ahead.values()}
        self.ahead = {}
        lost = max(n_evals - search.n_evals - len(entries), 0)
        search.absorb_finished()
        search.annealer.count_unseen(lost, 0)
        search.last_number = max(search.last_number, n_evals)
        self._add(list(entries.values()))


def _solutions(file: NpzFile, n: int) -> Iterator[Entry]:
    """The archive and the population of a result, or of a checkpoint of any revision."""
    stored, arrays = file.metadata, file.arrays
    if file.kind == "result":
        m, rows = stored["n_obj"], np.vstack([arrays["archive"], arrays["population"]])
    else:
        m, archive = stored["state"]["m"], arrays["archive"][: stored["state"]["archive_count"]]
        rows = np.vstack([archive, arrays["best"]])
        rows[:, n : n + m] *= arrays["sign"]
    extras = from_plain(stored["extras"])
    for row in rows[(rows[:, NUMBER] != 0) & (rows[:, VIOLATION] < np.inf)].tolist():
        number = int(row[NUMBER])
        yield Entry(number, row[:n], Reading(row[n:VIOLATION], extras.get(number)), m)
