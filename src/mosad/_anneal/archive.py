"""The bounded archive of non-dominated solutions, and the best solution in each objective.

Until the archive first fills, it keeps every non-dominated solution. From then on it has a
resolution, which grows whenever it fills: of two solutions closer than that, one is kept.
While nothing is feasible, it holds those with the least violation.
"""

from __future__ import annotations

import numpy as np

from mosad._anneal.rows import copy_row
from mosad._anneal.state import State, violation
from mosad._jit import llvm_inlined, subroutine

# Of two close solutions the newcomer stays only if it loses less than this share of what it wins.
_CLEAR_WIN = 0.3


@llvm_inlined
def _measure_gaps(s: State, row: np.ndarray, count: int) -> None:
    """For each member, the least and the greatest scaled objective of (member - row)."""
    low, high = s.low_gap, s.high_gap
    column, value, scale = s.archive_columns[0], row[s.n], s.archive_scale[0]
    second, value_2, scale_2 = s.archive_columns[1], row[s.n + 1], s.archive_scale[1]
    for a in range(count):
        gap, gap_2 = (column[a] - value) * scale, (second[a] - value_2) * scale_2
        low[a] = gap if gap < gap_2 else gap_2
        high[a] = gap if gap > gap_2 else gap_2
    for j in range(2, s.m):
        column, value, scale = s.archive_columns[j], row[s.n + j], s.archive_scale[j]
        for a in range(count):
            gap = (column[a] - value) * scale
            low[a] = gap if gap < low[a] else low[a]
            high[a] = gap if gap > high[a] else high[a]


@llvm_inlined
def put(s: State, row: np.ndarray, place: int) -> None:
    """Write a row at a place in the archive."""
    copy_row(row, s.archive[place])
    for j in range(s.m):
        s.archive_columns[j, place] = row[s.n + j]


@llvm_inlined
def _verdict(wins: float, loses: float, near: float) -> tuple[bool, bool]:
    """Whether a member covers the newcomer, and whether the newcomer covers the member.

    The newcomer is better by at most `wins` in any objective, and worse by at most `loses`.
    """
    # Once there is a resolution, a trade-off steeper than this counts as dominated.
    steep = min(0.03 * near, 0.01)
    close = (wins < near) & (loses < near)
    covering = (wins <= steep * loses) | (close & (loses > _CLEAR_WIN * wins))
    return covering, (loses <= steep * wins) | close


@llvm_inlined
def _cell(s: State, row: np.ndarray) -> int:
    """A hash of the row's cell in a grid about as fine as the resolution."""
    cell, fineness = 0, 0.6 / max(s.resolution, 1e-3)
    for j in range(s.m):
        offset = (row[s.n + j] - s.extreme_points[j, s.n + j]) * s.archive_scale[j] * fineness
        cell = cell * 1_000_003 + int(min(offset, 1e6))
    return cell & (s.suspects.shape[0] - 1)


@subroutine
def _insert(s: State, row: np.ndarray) -> None:
    """Add the row unless a member covers it, and drop the members that it covers."""
    count, low, high, near = s.archive_count, s.low_gap, s.high_gap, s.resolution
    # Trying the members that last covered something in the same cell saves most scans.
    suspects = s.suspects[_cell(s, row)]
    for a in suspects:
        wins = loses = -np.inf
        for j in range(s.m):
            gap = (s.archive_columns[j, a] - row[s.n + j]) * s.archive_scale[j]
            wins, loses = max(wins, gap), max(loses, -gap)
        if a < count and _verdict(wins, loses, near)[0]:
            return
    _measure_gaps(s, row, count)
    # The last member that covers the row; or else, less `count`, the last that the row covers.
    found = -1 - count
    for a in range(count):
        covering, covered = _verdict(high[a], -low[a], near)
        found = max(found, a if covering else a - count if covered else -1 - count)
    for place in range(suspects.size - 1, 0, -1):
        suspects[place] = suspects[place - 1]
    if found >= 0:
        suspects[0] = found
        return
    for a in range(found + count, -1, -1):
        if _verdict(high[a], -low[a], near)[1]:
            count -= 1
            put(s, s.archive[count], a)
    put(s, row, count)
    suspects[0], s.archive_count = count, count + 1


@subroutine
def _crown(s: State, row: np.ndarray) -> None:
    """Keep the row if it is the best so far in some objective. Ties go to the better sum."""
    n = s.n
    for j in range(s.m):
        champion = s.extreme_points[j]
        if row[n + j] > champion[n + j]:
            continue
        total = 0.0
        for other in range(s.m):
            total += (row[n + other] - champion[n + other]) * s.archive_scale[other]
        if row[n + j] < champion[n + j] or total < 0.0:
            copy_row(row, champion)


@subroutine
def offer(s: State, row: np.ndarray) -> None:
    """Offer a solution that did not fail to the archive."""
    if violation(row) > s.archive_violation:
        return
    if violation(row) < s.archive_violation:
        s.archive_violation, s.archive_count, s.resolution = violation(row), 0, 0.0
        for j in range(s.m):
            copy_row(row, s.extreme_points[j])
    _crown(s, row)
    _insert(s, row)
    capacity = s.archive.shape[0]
    if s.archive_count < capacity:
        return
    if s.sampling or not s.normalise:  # Otherwise `rescale` keeps the scale.
        for j in range(s.m):
            top = s.extreme_points[j, s.n + j]
            for a in range(capacity):
                top = max(top, s.archive_columns[j, a])
            s.archive_scale[j] = 1.0 / max(top - s.extreme_points[j, s.n + j], 1e-300)
    growth = 1.4 ** (1.0 / min(s.m - 1, 4))
    while s.archive_count > 0.85 * capacity:
        if s.resolution > 1e6:  # Only gaps that overflow can get this far.
            s.archive_count = capacity // 2
            return
        s.resolution = max(0.1 / capacity, s.resolution * growth)
        count, s.archive_count = s.archive_count, 0
        for a in range(count):
            copy_row(s.archive[a], s.spare)
            _insert(s, s.spare)
        if s.archive_count > 0.99 * count:
            growth = 3.0 if s.archive_count == count else 2.0


@llvm_inlined
def dominates(s: State, first: np.ndarray, second: np.ndarray) -> bool:
    """Whether the first solution is feasible and no worse than the second in any objective."""
    worse = violation(first) > 0.0
    for j in range(s.n, s.n + s.m):
        worse |= first[j] > second[j]
    return not worse
