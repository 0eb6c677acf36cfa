"""The bounded archive of non-dominated solutions, and the extreme point of each objective.

Until the archive first fills, it keeps every non-dominated solution. From then on it has a
resolution, which grows whenever it fills: of two solutions closer than that, one is kept.
While nothing is feasible, it holds those with the least violation.

One solution covers another if it dominates it, or is kept in its place at this resolution.
"""

from __future__ import annotations

import numpy as np

from mosad._front.archive_codes import AT_ONCE, code_newcomer, fit_codes, put_code, rivals
from mosad._jit import copy_row, inlined, lanes, part, subroutine
from mosad._state import State, violation, with_warps

# Of two close solutions the newcomer stays only if it loses less than this share of what it wins.
_CLEAR_WIN = 0.3
# A solution that wins less than a small share of what it loses counts as dominated. That share is
# the resolution times the first figure, and at most the second.
_STEEP, _MOST_STEEP = 0.03, 0.01
# A full archive is thinned to this share of its capacity. With two objectives, each round of
# thinning multiplies the resolution by the second figure.
_THIN_TO, _GROWTH = 0.85, 1.4


@subroutine
def put(s: State, row: np.ndarray, place: int) -> None:
    """Write a row at a place in the archive."""
    copy_row(row, s.archive[place])
    row = with_warps(s, row)
    for j in range(s.m):
        s.archive_columns[j, place] = row[s.n + j]
        put_code(s, j, place, row[s.n + j])


@inlined
def _coverage(s: State, a: int, values: np.ndarray, steep: float) -> tuple[bool, bool]:
    """Whether member a covers a newcomer with these values, and whether that covers the member."""
    # The newcomer is better by at most `wins` in any objective, and worse by at most `loses`.
    wins = loses = -np.inf
    for j in range(s.m):
        gap = (s.archive_columns[j, a] - values[j]) * s.archive_scale[j]
        wins, loses = max(wins, gap), max(loses, -gap)
    close = (wins < s.resolution) & (loses < s.resolution)
    covering = (wins <= steep * loses) | (close & (loses > _CLEAR_WIN * wins))
    return covering, (loses <= steep * wins) | close


@subroutine
def _insert(s: State, row: np.ndarray) -> bool:
    """Add the row unless a member covers it, and drop those that it covers. Say if it was added."""
    if not s.codes_life:
        fit_codes(s)
    count, values, n_covered = s.archive_count, with_warps(s, row)[s.n :], 0
    steep = min(_STEEP * s.resolution, _MOST_STEEP)
    slack, near = code_newcomer(s, values, steep)
    for first in range(0, count, AT_ONCE):
        found = rivals(s, first, slack, near)
        while found:
            a = first + lanes.lowest_bit(found)
            found &= found - 1
            covering, covered = _coverage(s, a, values, steep)
            if covering:
                return False
            s.covered[n_covered] = a
            n_covered += covered
    for place in range(n_covered - 1, -1, -1):
        count -= 1
        put(s, s.archive[count], s.covered[place])
    put(s, row, count)
    s.archive_count = count + 1
    s.codes_life -= 1
    return True


@subroutine
def _update_extreme_points(s: State, row: np.ndarray) -> None:
    """Keep the row if it is the best so far in some objective. Ties go to the better sum."""
    n = s.n
    for j in range(s.m):
        extreme = s.extreme_points[j]
        if row[n + j] <= extreme[n + j]:
            excess = 0.0
            for k in range(s.m):
                excess += (row[n + k] - extreme[n + k]) * s.archive_scale[k]
            if row[n + j] < extreme[n + j] or excess < 0.0:
                copy_row(row, extreme)


@part(lambda s: len(s.archive))
def offer(s: State, row: np.ndarray) -> bool:
    """Offer a solution that did not fail to the archive, and say whether it was taken."""
    if violation(row) > s.archive_violation:
        return False
    if violation(row) < s.archive_violation:
        s.archive_violation, s.archive_count, s.resolution = violation(row), 0, 0.0
        s.codes_life = 0
        for j in range(s.m):
            copy_row(row, s.extreme_points[j])
    _update_extreme_points(s, row)
    is_taken, capacity = _insert(s, row), s.archive.shape[0]
    if s.archive_count < capacity:
        return is_taken
    if s.sampling or not s.normalise:  # Otherwise `rescale` keeps the scale.
        for j in range(s.m):
            top = s.extreme_points[j, s.n + j]
            for a in range(capacity):
                top = max(top, s.archive_columns[j, a])
            s.archive_scale[j] = 1.0 / max(top - s.extreme_points[j, s.n + j], 1e-300)
    growth = _GROWTH ** (1.0 / min(max(s.m - 1, 1), 4))
    while s.archive_count > _THIN_TO * capacity:
        if s.resolution > 1e6:  # Only gaps that overflow can get this far.
            s.archive_count = capacity // 2
            break
        s.resolution = max(0.1 / capacity, s.resolution * growth)
        fit_codes(s)
        count, s.archive_count = s.archive_count, 0
        for a in range(count):
            copy_row(s.archive[a], s.spare)
            _insert(s, s.spare)
        if s.archive_count > 0.99 * count:  # That round achieved little, so take larger steps.
            growth = 3.0 if s.archive_count == count else 2.0
    return is_taken


@inlined
def dominates(s: State, first: np.ndarray, second: np.ndarray) -> bool:
    """Whether the first solution is feasible and no worse than the second in any objective."""
    worse = violation(first) > 0.0
    for j in range(s.n, s.n + s.m):
        worse |= first[j] > second[j]
    return not worse
