"""The annealer for a caller who takes one design at a time, and answers in any order."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mosad._api.arguments import Plan
from mosad._model.answers import Failure, Reading
from mosad._model.problem import Problem, spec_of
from mosad._search.search import Search


class Candidate(NamedTuple):
    """A design, with the subproblem and the perturbation that it came from, if any."""

    genes: np.ndarray
    owner: int | None = None
    operator: int = 0


Answered = tuple[Candidate, Reading | Failure]


class Stream:
    """Nobody waits for a batch: when it is used up, what has been answered so far is absorbed.

    A late answer, or one for a design from elsewhere, joins a later batch. With every answer on
    time, the search is the same as `Optimizer`'s.
    """

    def __init__(self, problem: Problem, plan: Plan, known: Sequence[Answered]) -> None:
        """Begin from designs whose values are known, the best first."""
        distinct: dict[bytes, Answered] = {}
        for answered in known:
            distinct.setdefault(answered[0].genes.tobytes(), answered)
        pending = list(distinct.values())
        starts = np.reshape(
            [c.genes for c, _ in pending], (len(pending), spec_of(problem).space.n_genes)
        )
        self._search = Search.begin(problem, plan, starts)
        self._search.state.hold = True  # The final temperature does not end the search.
        self._answered: list[Answered] = []
        self._copy_batch()
        for answered in pending:
            self.take()
            self.answer(*answered)

    @property
    def is_used_up(self) -> bool:
        """Whether the next `take` absorbs the answers so far."""
        return not self._waiting

    def take(self) -> Candidate | None:
        """The next design, or None where a discrete space has no new one left."""
        while not self._waiting:
            self._absorb()
            if not self._search.state.count:
                return None
        return self._waiting.popleft()

    def answer(self, candidate: Candidate, reading: Reading | Failure) -> None:
        """Give a design's values."""
        self._answered.append((candidate, reading))

    def _absorb(self) -> None:
        search, s = self._search, self._search.state
        answered, self._answered = self._answered, []
        if search.finished:
            return
        for first in range(0, len(answered) or 1, s.size):
            batch = answered[first : first + s.size]
            if s.n_evals + len(batch) >= s.budget:  # The caller decides when to stop.
                search.set_budget(2 * (s.n_evals + s.size))
            s.count, search.open = len(batch), dict.fromkeys(range(len(batch)))
            for slot, ((genes, owner, operator), reading) in enumerate(batch):
                s.candidates[slot, : s.n] = genes
                s.owner[slot] = slot if owner is None else owner
                s.operator[slot] = operator
                search.record(slot, reading)
            search.advance()
        self._copy_batch()

    def _copy_batch(self) -> None:
        s, slots = self._search.state, list(self._search.open)
        self._waiting = deque(
            Candidate(genes, None if s.sampling else int(s.owner[slot]), int(s.operator[slot]))
            for slot, genes in zip(slots, self._search.genes(slots), strict=True)
        )
