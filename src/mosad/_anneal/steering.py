"""Moving the weights to where the front is."""

from __future__ import annotations

import numpy as np

from mosad._anneal.decomposition import aim_at
from mosad._anneal.rows import copy_row
from mosad._anneal.state import State, spent, violation
from mosad._jit import subroutine

# Moved sooner, weights leave parts of the front that have yet to be found.
_MOVE_FROM, _MOVE_UNTIL = 0.6, 0.95


@subroutine
def _distances(
    s: State, row: np.ndarray, columns: np.ndarray, count: int, out: np.ndarray, way: float
) -> None:
    """Squared scaled distances from a solution to the first `count` columns.

    A gap counts half where the solution is the better (or, with `way` -1, the column is).
    """
    for a in range(count):
        out[a] = 0.0
    for j in range(s.m):
        column, value, scale = columns[j], row[s.n + j], s.inverse_scale[j]
        for a in range(count):
            gap = (value - column[a]) * scale * way
            gap = gap if gap > 0.0 else gap * 0.5
            out[a] += gap * gap


@subroutine
def _extreme(values: np.ndarray, first: int, end: int, way: float) -> int:
    """The place of the greatest of some values or, with `way` -1, of the least."""
    place, record = first, way * values[first]
    for other in range(first, end):
        if way * values[other] > record:
            place, record = other, way * values[other]
    return place


@subroutine
def move_weights(s: State) -> bool:
    """Take subproblems from where solutions crowd, and aim them at the archive's bare spots."""
    n, m, size, count = s.n, s.m, s.size, s.archive_count
    # Along a curve, the archive fills the gaps well enough, and moving only slows convergence.
    if m == 2 or size <= m or not count or not _MOVE_FROM <= spent(s) < _MOVE_UNTIL:
        return False
    for i in range(size):
        if violation(s.best[i]) == np.inf:  # It has no place in objective space.
            return False
    bareness, work, members, crowding = s.high_gap, s.low_gap, s.table, s.table[m]
    for a in range(count):
        bareness[a] = np.inf
    for i in range(size):
        for j in range(m):
            members[j, i] = s.best[i, n + j]
        _distances(s, s.best[i], s.archive_columns, count, work, 1.0)
        for a in range(count):
            bareness[a] = work[a] if work[a] < bareness[a] else bareness[a]
    for i in range(size):
        crowding[i] = 0.0
    moved = 0
    while moved < 0.1 * size:
        target = _extreme(bareness, 0, count, 1.0)
        # Distances to the nearest other member only grow, so a stale one is a lower bound.
        while True:
            i = _extreme(crowding, m, size, -1.0)
            _distances(s, s.best[i], members, size, work, -1.0)
            work[i] = np.inf
            nearest = work[_extreme(work, 0, size, -1.0)]
            if not nearest > crowding[i]:
                break
            crowding[i] = nearest
        if not bareness[target] > 1.5**2 * nearest:
            break
        row = s.archive[target]
        for j in range(m):
            members[j, i] = row[n + j]
            s.spare[j] = (row[n + j] - s.origin[j]) * s.inverse_scale[j]
        aim_at(s, i, s.spare)
        copy_row(row, s.best[i])
        copy_row(row, s.current[i])
        _distances(s, row, s.archive_columns, count, work, 1.0)
        for a in range(count):
            bareness[a] = work[a] if work[a] < bareness[a] else bareness[a]
        moved += 1
    return moved > 0
