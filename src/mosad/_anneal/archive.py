"""The bounded archive of non-dominated solutions, and the extreme point of each objective.

Until the archive first fills, it keeps every non-dominated solution. From then on it has a
resolution, which grows whenever it fills: of two solutions closer than that, one is kept.
While nothing is feasible, it holds those with the least violation.

One solution covers another if it dominates it, or is kept in its place at this resolution.
"""

from __future__ import annotations

import numpy as np

from mosad._anneal.state import State, violation, with_warps
from mosad._jit import copy_row, llvm_inlined, part, subroutine

# Of two close solutions the newcomer stays only if it loses less than this share of what it wins.
_CLEAR_WIN = 0.3
# A solution that wins less than a small share of what it loses counts as dominated. That share is
# the resolution times the first figure, and at most the second.
_STEEP, _MOST_STEEP = 0.03, 0.01
# A full archive is thinned to this share of its capacity. With two objectives, each round of
# thinning multiplies the resolution by the second figure.
_THIN_TO, _GROWTH = 0.85, 1.4


@llvm_inlined
def measure_gaps(
    s: State, columns: np.ndarray, count: int, values: np.ndarray, scales: np.ndarray
) -> None:
    """Compare objective values with each of the first `count` columns.

    The least and the greatest scaled entry of (column - values) go to `low_gap` and `high_gap`.
    """
    low, high = s.low_gap, s.high_gap
    column, value, scale = columns[0], values[0], scales[0]
    second, value_2, scale_2 = columns[1], values[1], scales[1]
    for a in range(count):
        gap, gap_2 = (column[a] - value) * scale, (second[a] - value_2) * scale_2
        low[a] = gap if gap < gap_2 else gap_2
        high[a] = gap if gap > gap_2 else gap_2
    for j in range(2, s.m):
        column, value, scale = columns[j], values[j], scales[j]
        for a in range(count):
            gap = (column[a] - value) * scale
            low[a] = gap if gap < low[a] else low[a]
            high[a] = gap if gap > high[a] else high[a]


@llvm_inlined
def put(s: State, row: np.ndarray, place: int) -> None:
    """Write a row at a place in the archive."""
    copy_row(row, s.archive[place])
    row = with_warps(s, row)
    for j in range(s.m):
        s.archive_columns[j, place] = row[s.n + j]


@llvm_inlined
def _coverage(wins: float, loses: float, near: float) -> tuple[bool, bool]:
    """Whether a member covers the newcomer, and whether the newcomer covers the member.

    The newcomer is better by at most `wins` in any objective, and worse by at most `loses`.
    `near` is the resolution.
    """
    steep = min(_STEEP * near, _MOST_STEEP)
    close = (wins < near) & (loses < near)
    covering = (wins <= steep * loses) | (close & (loses > _CLEAR_WIN * wins))
    return covering, (loses <= steep * wins) | close


@llvm_inlined
def _cell(s: State, row: np.ndarray) -> int:
    """A hash of the row's cell in a grid about as fine as the resolution."""
    cell, fineness = 0, 0.6 / max(s.resolution, 1e-3)
    for j in range(s.m):
        least = 0.0 if s.warped else s.extreme_points[j, s.n + j]
        offset = (row[s.n + j] - least) * s.archive_scale[j] * fineness
        cell = cell * 1_000_003 + int(min(abs(offset), 1e6))
    return cell & (s.recent_covers.shape[0] - 1)


@subroutine
def _insert(s: State, row: np.ndarray) -> None:
    """Add the row unless a member covers it, and drop the members that it covers."""
    count, low, high, near = s.archive_count, s.low_gap, s.high_gap, s.resolution
    measured = with_warps(s, row)
    # Trying the members that last covered something in the same cell saves most scans.
    recent = s.recent_covers[_cell(s, measured)]
    for a in recent:
        wins = loses = -np.inf
        for j in range(s.m):
            gap = (s.archive_columns[j, a] - measured[s.n + j]) * s.archive_scale[j]
            wins, loses = max(wins, gap), max(loses, -gap)
        if a < count and _coverage(wins, loses, near)[0]:
            return
    measure_gaps(s, s.archive_columns, count, measured[s.n :], s.archive_scale)
    # One maximum answers both questions, so that the loop is vectorised. `found` is the last member
    # that covers the row or, if negative, the last member that the row covers minus `count`.
    found = -1 - count
    for a in range(count):
        covering, covered = _coverage(high[a], -low[a], near)
        found = max(found, a if covering else a - count if covered else -1 - count)
    for place in range(recent.size - 1, 0, -1):
        recent[place] = recent[place - 1]
    if found >= 0:
        recent[0] = found
        return
    for a in range(found + count, -1, -1):
        if _coverage(high[a], -low[a], near)[1]:
            count -= 1
            put(s, s.archive[count], a)
    put(s, row, count)
    recent[0], s.archive_count = count, count + 1


@subroutine
def _update_extreme_points(s: State, row: np.ndarray) -> None:
    """Keep the row if it is the best so far in some objective. Ties go to the better sum."""
    n = s.n
    for j in range(s.m):
        extreme = s.extreme_points[j]
        if row[n + j] > extreme[n + j]:
            continue
        total = 0.0
        for other in range(s.m):
            total += (row[n + other] - extreme[n + other]) * s.archive_scale[other]
        if row[n + j] < extreme[n + j] or total < 0.0:
            copy_row(row, extreme)


@part(lambda s: len(s.archive))
def offer(s: State, row: np.ndarray) -> None:
    """Offer a solution that did not fail to the archive."""
    if violation(row) > s.archive_violation:
        return
    if violation(row) < s.archive_violation:
        s.archive_violation, s.archive_count, s.resolution = violation(row), 0, 0.0
        for j in range(s.m):
            copy_row(row, s.extreme_points[j])
    _update_extreme_points(s, row)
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
    growth = _GROWTH ** (1.0 / min(s.m - 1, 4))
    while s.archive_count > _THIN_TO * capacity:
        if s.resolution > 1e6:  # Only gaps that overflow can get this far.
            s.archive_count = capacity // 2
            return
        s.resolution = max(0.1 / capacity, s.resolution * growth)
        count, s.archive_count = s.archive_count, 0
        for a in range(count):
            copy_row(s.archive[a], s.spare)
            _insert(s, s.spare)
        if s.archive_count > 0.99 * count:  # That round achieved little, so take larger steps.
            growth = 3.0 if s.archive_count == count else 2.0


@llvm_inlined
def dominates(s: State, first: np.ndarray, second: np.ndarray) -> bool:
    """Whether the first solution is feasible and no worse than the second in any objective."""
    worse = violation(first) > 0.0
    for j in range(s.n, s.n + s.m):
        worse |= first[j] > second[j]
    return not worse
