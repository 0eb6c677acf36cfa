"""Evening out an asynchronous search whose designs take longer on one side of the front.

Results from the slow side come back late, so each of its designs builds on older knowledge, and
that side falls behind. To make up for it, some designs of the quick subproblems are passed over.
"""

from __future__ import annotations

import math
from collections import defaultdict

from mosad._search.search import Search

#: A subproblem is quick if its designs take less than this share of the usual time, as geometric
#: means. It takes so many results to tell.
_QUICK, _RESULTS_TO_JUDGE = 0.8, 4
#: The share of a quick subproblem's designs that are passed over.
_PASSED_OVER = 0.6
#: With fewer workers than this, results are hardly late.
_FEWEST_WORKERS = 4


class Balance:
    """How long each subproblem's designs take. Nothing of it is stored."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._owners: dict[int, int] = {}
        #: By subproblem, and under None for all: the sum of the logarithms of times, and the count.
        self._logs: defaultdict[int | None, float] = defaultdict(float)
        self._counts: defaultdict[int | None, int] = defaultdict(int)
        self._owed = 0.0

    def propose(self, count: int, n_workers: int) -> list[int]:
        """As `Search.propose`."""
        search = self._search
        # Designs that are made on demand are too costly. A discrete space must lose none of its
        # designs, and a noisy search none of its repeats.
        exempt = search.is_on_demand or search.spec.space.is_discrete or search.plan.noisy
        if exempt or n_workers < _FEWEST_WORKERS:
            return search.propose(count)
        numbers: list[int] = []
        while len(numbers) < count and (new := search.propose(1)):
            owner = search.owner(new[0])
            self._owed += _PASSED_OVER * self._is_quick(owner)
            if self._owed >= 1:
                self._owed -= 1
                search.withdraw(new)
                continue
            numbers += new
            if owner is not None:
                self._owners[new[0]] = owner
        return numbers

    def note(self, number: int, seconds: float) -> None:
        """Take in how long an evaluation took."""
        if number in self._owners:
            for key in (self._owners.pop(number), None):
                self._logs[key] += math.log(max(seconds, 1e-6))
                self._counts[key] += 1

    def _is_quick(self, owner: int | None) -> bool:
        if owner is None or self._counts[owner] < _RESULTS_TO_JUDGE:
            return False
        own, usual = (self._logs[key] / self._counts[key] for key in (owner, None))
        return own - usual < math.log(_QUICK)
