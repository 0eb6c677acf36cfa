"""Bringing a stored run back: from a checkpoint where one serves, and in any case from its journal.

A checkpoint only saves time. The journal's entries are first offered to the designs that the search
proposes again, which makes the continuation exact. Those that it does not propose are added as
results from elsewhere, so none is lost or evaluated twice.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mosad._anneal.annealer import REVISION
from mosad._evaluation.queue.tickets import Ticket
from mosad._model.problem import Problem, spec_of
from mosad._search import checkpoint
from mosad._search.plan import Plan
from mosad._search.search import Search
from mosad._storage.evaluations import held_solutions
from mosad._storage.journal import Entry
from mosad._storage.stored_run import StoredRun


class Recovery:
    """A stored run's search, taken as far as its journal goes without a gap."""

    def __init__(
        self, stored: StoredRun, problem: Problem, functions: Mapping[str, Any] | None = None
    ) -> None:
        saved = stored.checkpoint
        plan = Plan.from_description(stored.description["plan"], functions)
        n_genes = spec_of(problem).space.n_genes
        #: The journal's entries, by number.
        self.entries = {entry.number: entry for entry in stored.entries()}
        if saved is not None and saved.metadata["revision"] == REVISION:
            search = checkpoint.restore(saved, problem, functions)
            search.set_budget(plan.budget)
        else:
            if saved is not None:
                stored.warn("The checkpoint is from another revision of the algorithm")
            held = {e.number: e for e in held_solutions([stored.newest], n_genes)} | self.entries
            known = [held[number] for number in sorted(held, reverse=True) if number < 0]
            search = Search.begin(problem, plan, np.reshape(stored.starts, (-1, n_genes)), known)
            search.known = [entry for entry in known if entry.number not in self.entries]
        search.notes += stored.warnings
        self.search = search
        #: The entries that the search has yet to reach, by number.
        self.ahead = {number: entry for number, entry in self.entries.items() if not entry.retry}
        if search.annealer.memory_is_partial:
            earlier = [entry.genes for entry in self.entries.values() if not self._is_new(entry)]
            search.annealer.remember(np.array(earlier))
        self.replay()
        if stored.n_evals > search.n_evals:
            self._salvage(held_solutions([stored.newest], n_genes), stored.n_evals)

    @property
    def next_number(self) -> float:
        """The number from which `replay` must see each batch before it is evaluated."""
        if self.ahead and (self.search.is_on_demand or self.search.plan.batch_size):
            return 0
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
                search.learn_counts(entry)
                search.record(entry.number, self.ahead.pop(entry.number).reading)
            if len(entries) < len(batch):
                return
        self.add_the_rest()

    def add_the_rest(self) -> None:
        """Give up an exact continuation, and take in all the entries that are left."""
        entries, self.ahead = list(self.ahead.values()), {}
        if entries:
            self.search.add(entries)

    def set_budget(self, budget: int) -> None:
        """Another budget leads to other designs, so the entries that are left are added first."""
        if budget != self.search.plan.budget:
            self.add_the_rest()
        self.search.set_budget(budget)

    def adopt_jobs(self, tickets: Sequence[Ticket], *, in_batches: bool) -> None:
        """See that the search waits for the batch jobs that an earlier process left."""
        search, designs = self.search, {}
        for ticket in tickets:
            entry = self.entries.get(ticket.number)
            if ticket.number and (entry is None or entry.retry):
                designs[ticket.number] = np.array(ticket.genes)
            else:
                ticket.remove()
        if designs and in_batches and not search.finished:
            search.batch()
        if not all(
            n in search.pending and (search.genes(n) == g).all() for n, g in designs.items()
        ):
            self.add_the_rest()
            search.expect(designs)
        if designs:
            search.last_handed = max([search.last_handed, *designs])

    def failures(self) -> list[Entry]:
        """The failed evaluations that the journal holds, and that the run was charged for."""
        self.add_the_rest()
        pending = self.search.pending
        return [e for n, e in self.entries.items() if n > 0 and n not in pending and e.failure]

    def _is_new(self, entry: Entry) -> bool:
        return entry.number > self.search.last_number or entry.number in self.search.pending

    def _salvage(self, held: list[Entry], n_evals: int) -> None:
        """A cheap function's journal has gaps. The best of what fell in them is held elsewhere."""
        search = self.search
        new = {tuple(e.genes): e for e in (*held, *self.ahead.values()) if self._is_new(e)}
        self.ahead = {}
        search.absorb_finished()
        search.annealer.count_unseen(max(n_evals - search.n_evals - len(new), 0), 0)
        search.last_number = max(search.last_number, n_evals)
        search.add(list(new.values()))
