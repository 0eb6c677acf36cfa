"""The two ways into the annealer: one step for a driver in Python, or many with no Python."""

from __future__ import annotations

from numba import types

from mosad._anneal.absorb import absorb, absorb_samples, reseat
from mosad._anneal.propose import propose
from mosad._anneal.state import VIOLATION, State, open_state
from mosad._jit import Integers, call_at, copy_row, inlined, kernel

#: A compiled objective takes the genes, and writes the objective and constraint values.
OBJECTIVE = types.void(types.float64[::1], types.float64[::1])


@inlined
def _step(s: State) -> None:
    if s.count and s.sampling:
        absorb_samples(s)
    elif s.count:
        absorb(s)
    if s.reseat:
        reseat(s)
    if not s.absorb_only:
        propose(s)


@kernel
def step(header: Integers) -> int:
    """Absorb the batch in hand, if there is one, and propose the next. Returns its size."""
    s = open_state(header)
    _step(s)
    return s.count


@kernel
def run(header: Integers, objective: int, evaluations: int, last_level: int) -> None:
    """Evaluate, with the `OBJECTIVE` at this address, and step, up to either limit.

    It also stops, with the batch evaluated and not absorbed, where a review is due.
    """
    s = open_state(header)
    n, genes = s.n, s.point[: s.n]
    while s.count and s.level < last_level:
        while s.cursor < s.count:
            if not evaluations:
                return
            row = s.candidates[s.cursor]
            copy_row(row[:n], genes)  # The objective may write to its argument.
            call_at(objective, genes, row[n:VIOLATION])
            s.cursor += 1
            evaluations -= 1
        if s.n_evals + s.count >= s.review_at:
            return
        _step(s)
