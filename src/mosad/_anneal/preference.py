"""Gathering the weights around hoped-for objective values.

The preferred point is where the line from the ideal point through those values meets the front,
so they may lie on either side of it. An objective with no value is left free to vary.
"""

from __future__ import annotations

import numpy as np

from mosad._anneal.archive import put
from mosad._anneal.decomposition import DIVIDE, aim_at
from mosad._anneal.state import State, spent, violation
from mosad._jit import llvm_inlined, subroutine

# How much of their first spread the weights keep.
_SPREAD = 0.12
# Shares of the budget.
_GATHER_FROM, _GATHERED = 0.25, 0.4


@llvm_inlined
def _n_anchors(s: State) -> int:
    """The corners stay where they are, to go on measuring the ideal point and the scales."""
    return s.m if s.size >= 2 * s.m else 0


@llvm_inlined
def _cosine(s: State, row: np.ndarray) -> float:
    """Of the angle between a solution and the centre, among the objectives that have a value."""
    along = square = 1e-300
    for j in range(s.m):
        if s.aspiration[j] == s.aspiration[j]:
            length = (row[s.n + j] - s.origin[j]) * s.inverse_scale[j]
            along += length * s.centre[j]
            square += length * length
    return along / np.sqrt(square)


@subroutine
def _scaled_wish(s: State) -> float:
    """Put the scaled values in `centre`, with 0 for a free objective. Returns its length."""
    given = total = above = square = 0.0
    for j in range(s.m):
        s.centre[j] = 0.0
        if s.aspiration[j] == s.aspiration[j]:
            s.centre[j] = (s.aspiration[j] - s.origin[j]) * s.inverse_scale[j]
            given, total, above = given + 1.0, total + s.centre[j], above + max(s.centre[j], 0.0)
    # From values at or beyond the ideal point, no line leads to the front: each gives up as much.
    shift = (1.0 - total) / given if above < 0.02 and given == s.m else 0.0
    for j in range(s.m):
        if s.aspiration[j] == s.aspiration[j]:
            s.centre[j] = max(s.centre[j] + shift, 1e-6)
            square += s.centre[j] ** 2
    return np.sqrt(square)


@subroutine
def gather_weights(s: State) -> bool:
    """Draw the weights together. Until then, the whole front's search finds its bearings."""
    # By the count of steps too, in case the budget is too large ever to be spent.
    age = max(spent(s), s.n_evals / (400.0 * s.size))
    if age < _GATHER_FROM or not s.any_feasible:
        return False
    m, first, aim, even = s.m, _n_anchors(s), s.spare, s.even_weights
    pull = (1.0 - _SPREAD) * min(1.0, (age - _GATHER_FROM) / (_GATHERED - _GATHER_FROM))
    length = _scaled_wish(s)
    # The free objectives share what they now add up to. The line then settles on the front.
    free_total, members, partial = 0.0, 1e-9, False
    for j in range(m):
        partial |= s.aspiration[j] != s.aspiration[j]
    for i in range(first, s.size):
        if violation(s.best[i]) < np.inf:
            members += 1.0
            for j in range(m):
                if s.aspiration[j] != s.aspiration[j]:
                    free_total += abs(s.best[i, s.n + j] - s.origin[j]) * s.inverse_scale[j]
    free_total = max(free_total / members, 0.02)
    for i in range(first, s.size):
        own = free = target = 1e-30
        for j in range(m):
            s.point[j] = even[i, j] if s.decomposition == DIVIDE else 1.0 / (even[i, j] + 0.01)
            own += s.point[j] ** 2
            free += (s.point[j] + 1e-3) * (s.aspiration[j] != s.aspiration[j])
        for j in range(m):
            given = s.aspiration[j] == s.aspiration[j]
            aim[j] = s.centre[j] if given else free_total * (s.point[j] + 1e-3) / free
            target += aim[j] ** 2
        for j in range(m):
            aim[j] = pull * aim[j] / np.sqrt(target) + (1.0 - pull) * s.point[j] / np.sqrt(own)
        aim_at(s, i, aim)
    for j in range(m):
        s.centre[j] /= length
    if pull >= 1.0 - _SPREAD:
        s.cone = 1.0 - 0.5 * (1.3 * _SPREAD) ** 2
        if s.resolution > 0.0 and not partial:
            _refine_archive(s)
    return True


@llvm_inlined
def _refine_archive(s: State) -> None:
    """Once the archive has had to be thinned, spend its room on the preferred part alone."""
    count = 0
    for a in range(s.archive_count):
        if _cosine(s, s.archive[a]) >= s.cone:
            put(s, s.archive[a], count)
            count += 1
    if 0 < count < 0.5 * s.archive.shape[0]:
        s.resolution = 0.0
    s.archive_count = count or s.archive_count


def preferred(s: State, rows: np.ndarray, count: int) -> np.ndarray:
    """The rows, by index, that lie where the gathered subproblems' own do; else all of them."""
    first = _n_anchors.py_func(s)  # type: ignore[attr-defined]
    members = s.best[first:][s.best[first:, -2] == rows[0, -2]]
    if not s.cone or not len(members):
        return np.arange(len(rows))
    given = ~np.isnan(s.aspiration)

    def scaled(solutions: np.ndarray) -> np.ndarray:
        return ((solutions[:, s.n : s.n + s.m] - s.origin) * s.inverse_scale)[:, given]

    middle = np.median(scaled(members), axis=0)
    reach = np.quantile(np.linalg.norm(scaled(members) - middle, axis=1), 0.95)
    distances = np.linalg.norm(scaled(rows) - middle, axis=1)
    if count <= s.m:  # Too few for the region's ends: take its middle.
        return np.sort(np.argsort(distances, kind="stable")[:count])
    near = np.flatnonzero(distances <= max(reach, distances.min()))
    if s.m <= 3:
        return near
    # With many objectives, dominance does not weed out old solutions that lie off the front. The
    # subproblems' own go first, and then the newest.
    numbers = rows[near, -1]
    rank = np.lexsort((-numbers, ~np.isin(numbers, members[:, -1])))
    return np.sort(near[rank[: max(count, len(members))]])
