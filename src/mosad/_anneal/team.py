"""Threads that share the evaluation of each batch, inside the compiled loop.

The thread that runs the loop leads. It opens the batch's rows, and it and its helpers claim them
until none is left. Each result goes into its design's row, so it does not matter who made it. A
helper that is slow to start holds nobody up, and between two stretches of the loop none is running.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mosad._anneal.absorb import absorb
from mosad._anneal.loop import evaluate_row, run_with
from mosad._anneal.propose import propose
from mosad._anneal.setup import LARGEST_POPULATION
from mosad._jit import (
    Integers,
    Shared,
    atomics,
    compiled_view,
    copy_row,
    field,
    inlined,
    kernel,
    prepare,
    subroutine,
    try_call_at,
    unit_of,
)
from mosad._state import VIOLATION, State, open_state

# The entries of `Team.counts`, each on a cache line of its own. The first three count rows from
# the start of the run, so a late helper cannot take an old count for a new one.
_APART = 16
_OPENED, _CLAIMED, _FINISHED, _DISMISSED = range(0, 4 * _APART, _APART)
# The values of `Team.marks`.
_UNTRIED, _EVALUATED, _RAISED = range(3)


class Team(Shared):
    """The threads, and what they share. Nothing here is part of the search."""

    size = field(np.int64)
    objective = field(np.int64)  # its address
    counts = field(np.int64, 1)
    offset = field(np.int64)  # a row's place in the batch, less its place in `counts`
    marks = field(np.int64, 1)  # for each row of the batch
    genes = field(np.float64, 2)  # for each thread, since the objective may write to its argument

    def __init__(self, s: State, size: int) -> None:
        super().__init__()
        self.size, self.counts = size, np.zeros(4 * _APART)
        self.marks = np.zeros(max(s.size, LARGEST_POPULATION))  # The population may grow.
        self.genes = np.zeros((size, s.n + _APART))
        self._helpers = ThreadPoolExecutor(size - 1, "mosad")
        prepare([unit_of(_lead), unit_of(_help)])

    @contextlib.contextmanager
    def at_work(self, s: State, objective: int, *, same_batch: bool) -> Iterator[None]:
        """Within this, the helpers wait for rows. They use their cores to do so.

        Args:
            same_batch: The batch is that of the last time, so rows evaluated ahead still count.
        """
        self.objective, self.counts[_DISMISSED] = objective, 0
        self.marks[:] *= same_batch
        helpers = []
        try:
            for place in range(1, self.size):
                helpers.append(self._helpers.submit(_help, s.header, self.header, place))
            yield
        finally:
            self.counts[_DISMISSED] = 1
            for helper in helpers:
                helper.result()

    def run(self, header: np.ndarray, _: int, evaluations: int, last_level: int) -> None:
        """As `loop.run`."""
        _lead(header, self.header, evaluations, last_level)

    def close(self) -> None:
        """End the threads."""
        self._helpers.shutdown()


_open_team = compiled_view(Team)


@subroutine
def _work(s: State, team: Team, thread: int) -> None:
    """Evaluate open rows until there are none."""
    counts, genes = team.counts, team.genes[thread][: s.n]
    while True:
        first = atomics.read(counts, _CLAIMED)
        left = atomics.read(counts, _OPENED) - first
        if left <= 0:
            return
        count = 1 + left // (4 * team.size)  # Ever fewer, so that all finish together.
        if atomics.exchange(counts, _CLAIMED, first, first + count):
            for slot in range(team.offset + first, team.offset + first + count):
                if team.marks[slot] == _UNTRIED:
                    row = s.candidates[slot]
                    copy_row(row[: s.n], genes)
                    raised = try_call_at(team.objective, genes, row[s.n : VIOLATION])
                    team.marks[slot] = _RAISED if raised else _EVALUATED
            atomics.add(counts, _FINISHED, count)


@inlined
def _evaluate_together(s: State, team: Team, end: int) -> None:
    team.offset = s.cursor - atomics.read(team.counts, _OPENED)
    atomics.add(team.counts, _OPENED, end - s.cursor)
    _work(s, team, 0)
    while atomics.read(team.counts, _FINISHED) < end - team.offset:
        atomics.give_way()
    while s.cursor < end:
        mark, team.marks[s.cursor] = team.marks[s.cursor], _UNTRIED
        if mark == _RAISED:  # Called again here, it raises where a run on one thread would.
            evaluate_row(s, team.objective)
        s.cursor += 1


@kernel
def _lead(header: Integers, team: Integers, evaluations: int, last_level: int) -> None:
    s, shared = open_state(header), _open_team(team)
    run_with(s, _evaluate_together, shared, evaluations, last_level, absorb, propose)


@kernel
def _help(header: Integers, team: Integers, thread: int) -> None:
    s, shared = open_state(header), _open_team(team)
    while not atomics.read(shared.counts, _DISMISSED):
        _work(s, shared, thread)
        atomics.give_way()
