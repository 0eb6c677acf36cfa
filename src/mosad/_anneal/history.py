"""The record of a run, in tables of fixed size: when one fills, every other record is dropped."""

from __future__ import annotations

import numpy as np

from mosad._anneal.state import HISTORY_COLUMNS, State, violation
from mosad._jit import copy_row, subroutine

_FIRST_BEST = len(HISTORY_COLUMNS)


@subroutine
def _halve(table: np.ndarray) -> int:
    for place in range(table.shape[0] // 2):
        copy_row(table[2 * place], table[place])
    return table.shape[0] // 2


@subroutine
def record(s: State) -> None:
    """Add the temperature that has just ended to the history and the snapshots."""
    if s.level % s.history_stride == 0:
        if s.history_count == s.history.shape[0]:
            s.history_count = _halve(s.history)
            s.history_stride *= 2
        row = s.history[s.history_count]
        s.history_count += 1
        least = s.archive_violation
        for i in range(s.size):
            least = min(least, violation(s.best[i]))
        # In the order of HISTORY_COLUMNS.
        row[0], row[1], row[2] = s.n_evals, s.temperature, s.n_accepted / max(s.n_tried, 1)
        row[3], row[4], row[5] = s.n_failed, least, s.archive_count
        for j in range(s.m):
            row[_FIRST_BEST + j] = s.ideal[j] * s.sign[j] if s.any_feasible else np.nan
    if s.level % s.snapshot_stride == 0:
        if s.snapshot_count == s.snapshots.shape[0]:
            s.snapshot_count = _halve(s.snapshots)
            s.snapshot_stride *= 2
        row = s.snapshots[s.snapshot_count]
        s.snapshot_count += 1
        row[0], members = s.n_evals, (row.size - 1) // s.m
        for place in range(members):
            member = s.best[place * s.size // members]
            for j in range(s.m):
                feasible = violation(member) == 0.0
                row[1 + place * s.m + j] = member[s.n + j] * s.sign[j] if feasible else np.nan
