"""Moving the weights to where the front is."""

from __future__ import annotations

import numpy as np

from mosad._anneal.decomposition import aim_at
from mosad._anneal.state import State, fill, spent, violation, with_warps
from mosad._jit import copy_row, part, subroutine

# Shares of the budget. Weights that moved sooner would leave parts of the front yet to be found.
_MOVE_FROM, _MOVE_UNTIL = 0.6, 0.95
# The share of the subproblems that may move at once. One moves only to a gap that is wider, by the
# second figure, than the one it leaves.
_MOST_MOVED, _WIDER = 0.1, 1.5


@subroutine
def _distances(
    s: State, row: np.ndarray, columns: np.ndarray, count: int, out: np.ndarray, sign: float
) -> None:
    """Squared scaled distances from a solution to the first `count` columns.

    A gap counts half where the solution is the better (or, with `sign` -1, the column is).
    """
    fill(out, count, 0.0)
    row = with_warps(s, row)
    for j in range(s.m):
        column, value, scale = columns[j], row[s.n + j], s.inverse_scale[j]
        for a in range(count):
            gap = (value - column[a]) * scale * sign
            gap = gap if gap > 0.0 else gap * 0.5
            out[a] += gap * gap


@subroutine
def _extreme(values: np.ndarray, first: int, end: int, sign: float) -> int:
    """The place of the greatest of some values or, with `sign` -1, of the least."""
    place, record = first, sign * values[first]
    for other in range(first, end):
        if sign * values[other] > record:
            place, record = other, sign * values[other]
    return place


@part(lambda s: s.move_weights and s.m != 2)
def move_weights(s: State) -> bool:
    """Take subproblems from where solutions crowd, and aim them at gaps in the population."""
    n, m, size, count = s.n, s.m, s.size, s.archive_count
    # Along a curve, the archive fills the gaps well enough, and moving only slows convergence.
    if m == 2 or size <= m or not count or not _MOVE_FROM <= spent(s) < _MOVE_UNTIL:
        return False
    for i in range(size):
        if violation(s.best[i]) == np.inf:  # It has no place in objective space.
            return False
    # `gaps` holds each archive member's distance from the population, and `crowding` each
    # subproblem's distance from the nearest other.
    gaps, work, members, crowding = s.high_gap, s.low_gap, s.table, s.table[m]
    fill(gaps, count, np.inf)
    for i in range(size):
        measured = with_warps(s, s.best[i])
        for j in range(m):
            members[j, i] = measured[n + j]
        _distances(s, s.best[i], s.archive_columns, count, work, 1.0)
        for a in range(count):
            gaps[a] = work[a] if work[a] < gaps[a] else gaps[a]
    fill(crowding, size, 0.0)
    moved = 0
    while moved < _MOST_MOVED * size:
        target = _extreme(gaps, 0, count, 1.0)
        # Distances to the nearest other member only grow, so a stale one is a lower bound.
        while True:
            i = _extreme(crowding, m, size, -1.0)
            _distances(s, s.best[i], members, size, work, -1.0)
            work[i] = np.inf
            nearest = work[_extreme(work, 0, size, -1.0)]
            if not nearest > crowding[i]:
                break
            crowding[i] = nearest
        if not gaps[target] > _WIDER**2 * nearest:
            break
        row = s.archive[target]
        measured = with_warps(s, row)
        for j in range(m):
            members[j, i] = measured[n + j]
            s.spare[j] = (measured[n + j] - s.origin[j]) * s.inverse_scale[j]
        aim_at(s, i, s.spare)
        copy_row(row, s.best[i])
        copy_row(row, s.current[i])
        _distances(s, row, s.archive_columns, count, work, 1.0)
        for a in range(count):
            gaps[a] = work[a] if work[a] < gaps[a] else gaps[a]
        moved += 1
    return moved > 0
