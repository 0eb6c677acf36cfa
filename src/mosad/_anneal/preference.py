"""Gathering the weights around the aspiration point, the objective values that are hoped for.

The preferred point is where the line from the ideal point through the aspiration point meets the
front, so it may lie on either side of the front. An objective whose aspiration is NaN is free.
"""

from __future__ import annotations

import numpy as np

from mosad._anneal.decomposition import aim_at, has_directions
from mosad._anneal.perturbation import ADAPTIVE
from mosad._front.archive import put
from mosad._jit import inlined, part, subroutine
from mosad._state import (
    NUMBER,
    VIOLATION,
    State,
    scaled_objectives,
    scaled_values,
    spent,
    violation,
    warp,
)

# How much of their first spread the weights keep, and how much wider the archive's region is.
_SPREAD, _ARCHIVE_MARGIN = 0.12, 1.3
# The shares of the budget between which the weights gather. A budget counts as at most so many
# steps for each subproblem, since a large one may never be spent.
_GATHER_FROM, _GATHERED, _MOST_STEPS = 0.25, 0.4, 400.0


@inlined
def n_anchors(s: State) -> int:
    """How many corner subproblems keep their weights, to measure the ideal point and scales."""
    return s.m if s.size >= 2 * s.m else 0


@inlined
def _cosine(s: State, row: np.ndarray) -> float:
    """The cosine of the angle between a solution and the centre, without the free objectives."""
    along = square = 1e-300
    for j in range(s.m):
        if not np.isnan(s.aspiration[j]):
            length = (warp(s, j, row[s.n + j]) - s.origin[j]) * s.inverse_scale[j]
            along += length * s.centre[j]
            square += length * length
    return along / np.sqrt(square)


@subroutine
def _scale_aspiration(s: State) -> float:
    """Put the scaled aspiration in `centre`, with 0 for a free objective. Returns its length."""
    given = total = above = square = 0.0
    for j in range(s.m):
        s.centre[j] = 0.0
        if not np.isnan(s.aspiration[j]):
            s.centre[j] = (warp(s, j, s.aspiration[j]) - s.origin[j]) * s.inverse_scale[j]
            given, total, above = given + 1.0, total + s.centre[j], above + max(s.centre[j], 0.0)
    # No line leads to the front through a point at or beyond the ideal point. Such a point is
    # shifted by the same amount in every objective, until its scaled values add up to 1.
    shift = (1.0 - total) / given if above < 0.02 and given == s.m else 0.0
    for j in range(s.m):
        if not np.isnan(s.aspiration[j]):
            s.centre[j] = max(s.centre[j] + shift, 1e-6)
            square += s.centre[j] ** 2
    return np.sqrt(square)


@part(lambda s: s.aspiration.size)
def gather_weights(s: State) -> bool:
    """Draw the weights together, once the whole front is roughly known. Says if they moved."""
    age = max(spent(s), s.n_evals / (_MOST_STEPS * s.size))
    if (age < _GATHER_FROM and not s.cone) or not s.any_feasible:
        return False
    m, first, aim, even = s.m, n_anchors(s), s.spare, s.even_weights
    pull = (1.0 - _SPREAD) * min(1.0, (age - _GATHER_FROM) / (_GATHERED - _GATHER_FROM))
    if s.cone and s.perturbation == ADAPTIVE:  # A new stage does not spread them out again.
        pull = 1.0 - _SPREAD
    length = _scale_aspiration(s)
    # The subproblems divide the free objectives' present mean sum among them in different ways.
    # As that sum is measured again at each temperature, their aims settle on the front.
    free_total, members, partial = 0.0, 1e-9, False
    for j in range(m):
        partial |= np.isnan(s.aspiration[j])
    for i in range(first, s.size):
        if violation(s.best[i]) < np.inf:
            members += 1.0
            for j in range(m):
                if np.isnan(s.aspiration[j]):
                    offset = warp(s, j, s.best[i, s.n + j]) - s.origin[j]
                    free_total += abs(offset) * s.inverse_scale[j]
    free_total = max(free_total / members, 0.02)
    for i in range(first, s.size):
        own = free = target = 1e-30
        for j in range(m):
            s.point[j] = even[i, j] if has_directions(s) else 1.0 / (even[i, j] + 0.01)
            own += s.point[j] ** 2
            free += (s.point[j] + 1e-3) * np.isnan(s.aspiration[j])
        for j in range(m):
            given = not np.isnan(s.aspiration[j])
            aim[j] = s.centre[j] if given else free_total * (s.point[j] + 1e-3) / free
            target += aim[j] ** 2
        for j in range(m):
            aim[j] = pull * aim[j] / np.sqrt(target) + (1.0 - pull) * s.point[j] / np.sqrt(own)
        aim_at(s, i, aim)
    for j in range(m):
        s.centre[j] /= length
    if pull >= 1.0 - _SPREAD:
        s.cone = 1.0 - 0.5 * (_ARCHIVE_MARGIN * _SPREAD) ** 2
        if s.resolution > 0.0 and not partial:
            _refine_archive(s)
    return True


@inlined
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
    """The indices of the rows that lie among the gathered subproblems' solutions, or of all."""
    first = n_anchors.py_func(s)  # type: ignore[attr-defined]
    members = s.best[first:][s.best[first:, VIOLATION] == rows[0, VIOLATION]]
    if not s.cone or not len(members):
        return np.arange(len(rows))
    given = ~np.isnan(s.aspiration)

    def scaled(solutions: np.ndarray) -> np.ndarray:
        return scaled_objectives(s, solutions)[:, given]

    middle = np.median(scaled(members), axis=0)
    reach = np.quantile(np.linalg.norm(scaled(members) - middle, axis=1), 0.95)
    distances = np.linalg.norm(scaled(rows) - middle, axis=1)
    if count <= s.m:  # Too few for the region's ends: take its middle.
        return np.sort(np.argsort(distances, kind="stable")[:count])
    if s.m <= 3:  # In a short run, the subproblems may lag behind the row that suits the hope best.
        hope = scaled_values(s, s.aspiration[None])[0, given]
        misses = scaled(rows) / s.centre if given.all() else abs(scaled(rows) - hope)
        reach = max(reach, distances[misses.max(axis=1).argmin()])
    near = np.flatnonzero(distances <= max(reach, distances.min()))
    if s.m <= 3:
        return near
    # With many objectives, dominance does not weed out old solutions that lie off the front. The
    # subproblems' own solutions go first, and then the newest.
    numbers = rows[near, NUMBER]
    rank = np.lexsort((-numbers, ~np.isin(numbers, members[:, NUMBER])))
    return np.sort(near[rank[: max(count, len(members))]])
