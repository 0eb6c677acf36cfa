"""What the step writes down: each evaluation, and the state at the end of each temperature.

The tables of temperatures have a fixed size. When one fills, every other record is dropped.
"""

from __future__ import annotations

import numpy as np

from mosad._jit import copy_row, subroutine
from mosad._state import NUMBER, POPULATION, RECORD_COLUMNS, VIOLATION, State, violation

_FIRST_BEST = len(RECORD_COLUMNS)


@subroutine
def add_to_history(s: State) -> None:
    """Append the evaluated batch, as far as there is room, before the step changes its values."""
    for slot in range(min(s.count, len(s.history) - s.n_rows)):
        row, zero = s.history[s.n_rows], 0.0 if s.m else np.nan
        copy_row(s.candidates[slot], row)
        for j in range(s.n, s.n + s.m + s.k):
            zero += 0.0 * row[j]
        row[VIOLATION] = 0.0 if zero == 0.0 else np.inf
        if not s.external:
            row[NUMBER] = s.n_evals + slot + 1 + s.number_offset
        s.n_rows += 1


@subroutine
def add_to_trail(s: State, slot: int) -> None:
    """Append a feasible candidate's number, its source and its objectives, while there is room.

    The source of the first random sample is -1.
    """
    row = s.candidates[slot]
    if s.n_trail < len(s.trail) and violation(row) == 0.0:
        entry = s.trail[s.n_trail]
        s.n_trail += 1
        entry[0] = row[NUMBER]
        entry[1] = -1 if s.sampling and s.source[slot] == POPULATION else s.source[slot]
        for j in range(s.m):
            entry[2 + j] = row[s.n + j]


@subroutine
def _halve(table: np.ndarray) -> int:
    for place in range(table.shape[0] // 2):
        copy_row(table[2 * place], table[place])
    return table.shape[0] // 2


@subroutine
def record(s: State) -> None:
    """Add the temperature that has just ended to the records and the snapshots."""
    if s.level % s.record_stride == 0:
        if s.n_records == s.records.shape[0]:
            s.n_records = _halve(s.records)
            s.record_stride *= 2
        row = s.records[s.n_records]
        s.n_records += 1
        least = s.archive_violation
        for i in range(s.size):
            least = min(least, violation(s.best[i]))
        # In the order of RECORD_COLUMNS.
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
