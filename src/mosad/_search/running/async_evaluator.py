"""Evaluating with no batches: a free worker gets a new design at once."""

from __future__ import annotations

import math
from time import perf_counter
from typing import Any

from mosad._errors import MosadError
from mosad._evaluation.parallel.pools import Pool
from mosad._search.running.balance import Balance
from mosad._search.running.pool_evaluator import PoolEvaluator


class AsyncEvaluator(PoolEvaluator):
    """Answers go to the search as they arrive, so the result depends on their timing."""

    def __init__(self, pool: Pool, *arguments: Any) -> None:
        super().__init__(pool, *arguments)
        search = self.search
        self._balance = Balance(search)
        #: A vectorised function gets `batch_size` designs in each call, and else one.
        self._task_size = (search.spec.vectorized and search.plan.batch_size) or 1
        self.come_back()

    def come_back(self) -> None:
        super().come_back()
        search = self.search
        self.unsent.add([n for n in search.pending if n <= search.last_handed], self._task_size)

    def run(self, until: float) -> None:
        while not self.signals.received:
            self._fill_pool()
            if self.has_left:
                return
            self._collect(until - perf_counter())
            while self.pool.has_answers:
                self._collect(0.0)
            # An answer that ends the run goes last, so that the others are kept.
            for number in sorted(self.arrived, key=self._ends_the_run):
                self._take(number)
            if self.search.finished or self.may_be_outage or perf_counter() >= until:
                return

    def _fill_pool(self) -> None:
        pool = self.pool
        pool.window = pool.n_wanted
        free = int(pool.window) - len(pool.out) - len(self.unsent)
        if free > 0 and pool.has_room and not self._is_leaving:
            size = self._task_size
            if self._takes_chunks and not self.search.spec.vectorized:
                size = self._pace.chunk_size(math.ceil(self.search.batch_size / pool.size))
            self.unsent.add(self._balance.propose(free * size, pool.size), size)
        self._submit_unsent()

    def _note_time(self, number: int, seconds: float) -> None:
        self._balance.note(number, seconds)

    def _ends_the_run(self, number: int) -> bool:
        answer = self.arrived[number]
        return isinstance(answer, MosadError) or getattr(answer, "error", None) is not None
