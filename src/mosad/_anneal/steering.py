"""Moving the weights to where the front is."""

from __future__ import annotations

import numpy as np

from mosad._anneal.decomposition import aim_at
from mosad._jit import copy_row, inlined, lanes, part, subroutine
from mosad._state import State, fill, place_of_greatest, spent, violation, with_warps

# Shares of the budget. Weights that moved sooner would leave parts of the front yet to be found.
_MOVE_FROM, _MOVE_UNTIL = 0.6, 0.95
# The share of the subproblems that may move at once. One moves only to a gap that is wider, by the
# second figure, than the one it leaves.
_MOST_MOVED, _WIDER = 0.1, 1.5


@subroutine
def _place(s: State, row: np.ndarray, i: int) -> None:
    """Put a solution's scaled objectives in column i of `scaled_best`."""
    row = with_warps(s, row)
    for j in range(s.m):
        s.scaled_best[j, i] = _scaled(s, j, row[s.n + j])


@inlined
def _scaled(s: State, j: int, value: float) -> float:
    return min(max((value - s.origin[j]) * s.inverse_scale[j], -1e15), 1e15)


@inlined
def _draw_nearer(
    s: State, i: int, columns: np.ndarray, count: int, nearest: np.ndarray, sign: float
) -> None:
    """Lower `nearest` to the squared distances from column i of `scaled_best` to `count` others.

    A gap counts half where that one is the better (or, with `sign` -1, the other is).
    """
    for a in range(0, count, lanes.FLOATS):
        total = 0.0
        for j in range(s.m):
            own, others = s.scaled_best[j, i], lanes.load(columns[j], a, count)
            gap = own - others if sign > 0.0 else others - own
            gap = max(gap, gap * 0.5)
            total += gap * gap
        lanes.store(nearest, a, count, min(lanes.load(nearest, a, count), total))


@part(lambda s: s.move_weights and s.m not in (1, 2))
def move_weights(s: State) -> bool:
    """Take subproblems from where solutions crowd, and aim them at gaps in the population."""
    m, size, count = s.m, s.size, s.archive_count
    if size <= m or not count or not _MOVE_FROM <= spent(s) < _MOVE_UNTIL:
        return False
    for i in range(size):
        if violation(s.best[i]) == np.inf:  # It has no place in objective space.
            return False
    # `gaps` holds each archive member's distance from the population, and `crowding` each
    # subproblem's distance from the nearest other.
    gaps, crowding, work = s.gaps, s.crowding[0], s.crowding[1]
    for j in range(m):
        for a in range(count):
            s.scaled_archive[j, a] = _scaled(s, j, s.archive_columns[j, a])
    fill(gaps, count, np.inf)
    for i in range(size):
        _place(s, s.best[i], i)
        _draw_nearer(s, i, s.scaled_archive, count, gaps, 1.0)
    fill(crowding, size, 0.0)
    moved = 0
    while moved < _MOST_MOVED * size:
        target = place_of_greatest(gaps, 0, count, 1.0)
        # Distances to the nearest other member only grow, so a stale one is a lower bound.
        while True:
            i = place_of_greatest(crowding, m, size, -1.0)
            fill(work, size, np.inf)
            _draw_nearer(s, i, s.scaled_best, size, work, -1.0)
            work[i] = np.inf
            nearest = work[place_of_greatest(work, 0, size, -1.0)]
            if not nearest > crowding[i]:
                break
            crowding[i] = nearest
        if not gaps[target] > _WIDER**2 * nearest:
            break
        row = s.archive[target]
        _place(s, row, i)
        for j in range(m):
            s.spare[j] = s.scaled_best[j, i]
        aim_at(s, i, s.spare)
        copy_row(row, s.best[i])
        copy_row(row, s.current[i])
        _draw_nearer(s, i, s.scaled_archive, count, gaps, 1.0)
        moved += 1
    return moved > 0
