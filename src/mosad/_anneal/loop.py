"""The two ways into the annealer: one step for a driver in Python, or many with no Python."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types

from mosad._anneal.absorb import absorb, reseat
from mosad._anneal.propose import propose
from mosad._anneal.state import VIOLATION, open_state
from mosad._jit import copy_row, kernel

HEADER = types.int64[::1]
STEP = types.int64(HEADER)
#: A compiled objective takes the genes, and writes the objective and constraint values.
OBJECTIVE = types.void(types.float64[::1], types.float64[::1])


@kernel
def step(header: np.ndarray) -> int:
    """Absorb the batch in hand, if there is one, and propose the next. Returns its size."""
    s = open_state(header)
    if s.count:
        absorb(s)
    if s.reseat:
        reseat(s)
    if not s.absorb_only:
        propose(s)
    return s.count


@kernel
def _run(header: np.ndarray, step: Any, objective: Any, evaluations: int, last_level: int) -> int:
    s = open_state(header)
    n, genes = s.n, s.point[: s.n]
    while s.count and s.level < last_level:
        while s.cursor < s.count:
            if not evaluations:
                return 0
            row = s.candidates[s.cursor]
            copy_row(row[:n], genes)  # The objective may write to its argument.
            objective(genes, row[n:VIOLATION])
            s.cursor += 1
            evaluations -= 1
        if s.n_evals + s.count >= s.review_at:
            return 0
        step(header)
    return 0


@functools.cache
def compiled_loop() -> Callable[[np.ndarray, Any, Any, int, int], int]:
    """`run(header, step, objective, evaluations, last_level)`, which stops at either limit.

    It also stops, with the batch evaluated and not absorbed, where a review is due.

    It is compiled against the functions' types, so one cached kernel serves every objective.
    """
    run: Any = _run
    functions = types.FunctionType(STEP), types.FunctionType(OBJECTIVE)
    run.compile((HEADER, *functions, types.int64, types.int64))
    run.disable_compile()
    return run
