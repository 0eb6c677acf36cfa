"""Choosing a few points that stand for a whole front, the best in each objective among them.

With two objectives, and with three where the front has a knee, they are the points of greatest
hypervolume. On other fronts that would leave empty bands, or cost too much; there they are medoids.
"""

from __future__ import annotations

from typing import Annotated

import numpy as np
from numba import types

from mosad._front.medoids import farthest_first, medoids
from mosad._jit import Integers, Matrix, kernel, lanes
from mosad._state import VIOLATION, State, open_state

_Indices = Annotated[np.ndarray, types.int32[:, ::1]]

# Exact selection takes time and memory that grow as the square of the candidates.
_MOST_CANDIDATES = 2_000
# Three scaled objectives add up to 1.5 on most of a sphere, and to less the sharper the knee.
_KNEE = 1.15
# On a flat front, the quartiles of that sum are closer than this, and medoids do as well.
_FLAT = 0.02
#: Of the points that are too many, one in so many is dropped at once, unless it is among so many
#: nearest neighbours of another such.
_DROPPED_AT_ONCE, _NEAR = 8, 4


def non_dominated(F: np.ndarray) -> np.ndarray:
    """Which rows of F, which is minimised, no other dominates. Of equal rows, the first."""
    import moocore

    return np.asarray(moocore.is_nondominated(F), dtype=bool)


def dominating_rows(s: State, evaluated: np.ndarray, F: np.ndarray) -> np.ndarray:
    """For each row of F that a feasible one of a history's rows dominates, the place of such a row
    that none dominates in turn."""
    places = np.full(len(F), -1)
    _find_dominating(s.header, evaluated, np.array(F.T, order="C"), places)
    return np.unique(places[places >= 0])


@kernel
def _find_dominating(header: Integers, rows: Matrix, columns: Matrix, places: Integers) -> None:
    s, count = open_state(header), places.size
    for r in range(len(rows)):
        row, is_feasible = rows[r], rows[r, VIOLATION] == 0.0
        for j in range(s.k):
            is_feasible &= s.least[j] <= row[s.n + s.m + j] <= s.most[j]
        for first in range(0, count * is_feasible, lanes.DOUBLES):
            loses = -np.inf
            for j in range(s.m):
                loses = max(loses, s.sign[j] * row[s.n + j] - lanes.load(columns[j], first, count))
            found = lanes.bits((loses <= 0.0) & lanes.within(columns[0], first, count))
            while found:
                a, found = first + lanes.lowest_bit(found), found & (found - 1)
                for j in range(s.m):
                    if s.sign[j] * row[s.n + j] < columns[j, a]:
                        columns[j, a], places[a] = s.sign[j] * row[s.n + j], r


def select(F: np.ndarray, count: int, inverse_scale: np.ndarray | None = None) -> np.ndarray:
    """The sorted indices of `count` rows of F, which is minimised and non-dominated.

    Args:
        inverse_scale: One over each objective's range without its outliers, where that is known.
    """
    if len(F) <= count:
        return np.arange(len(F))
    F = F / 2  # The range of the largest floats would overflow.
    m, extent = F.shape[1], np.ptp(F, axis=0)
    scale = extent if inverse_scale is None else np.minimum(extent, 0.5 / inverse_scale)
    scaled = np.minimum((F - F.min(axis=0)) / np.where(scale > 0, scale, 1.0), 1e6)
    order = np.argsort(scaled.sum(axis=1), kind="stable")
    ends = np.array(list(dict.fromkeys(order[F[order].argmin(axis=0)].tolist())))
    if count <= len(ends):
        return np.sort(ends[:count])
    if m == 2 and count * len(F) < 2e7:
        return _largest_area(scaled, count)
    pool = np.arange(len(F))
    if len(F) > _MOST_CANDIDATES:
        pool = farthest_first(scaled, ends, max(count, _MOST_CANDIDATES))
        scaled, ends = scaled[pool], np.arange(len(ends))
    if count >= _MOST_CANDIDATES:
        return np.sort(pool)
    low, middle, high = np.quantile(scaled.sum(axis=1), [0.25, 0.5, 0.75])
    if m == 3 and middle < _KNEE and high - low > _FLAT:
        return np.sort(pool[_large_volume(scaled, ends, count)])
    return np.sort(pool[medoids(scaled, ends, count)])


def _largest_area(points: np.ndarray, count: int) -> np.ndarray:
    order = np.argsort(points[:, 0] - points[:, 1], kind="stable")
    x, y = np.ascontiguousarray(points[order].T)
    before = np.zeros((count, len(x)), dtype=np.int32)
    _fill_staircase(x, y, before, np.empty((2, len(x))), np.empty(len(x), dtype=np.int64))
    path = [len(x) - 1]
    for steps in range(count - 1, 0, -1):
        path.append(before[steps, path[-1]])
    return np.sort(order[path])


@kernel
def _fill_staircase(
    x: np.ndarray, y: np.ndarray, before: _Indices, areas: Matrix, hull: Integers
) -> None:
    """For each number of steps and each point, the point before it on the lowest staircase.

    A staircase that reaches point p from point q has the area area[q] + y[q] (x[p] - x[q]). That
    is a line in x[p], so only the lower hull of those lines need be searched.
    """
    size = x.size
    for steps in range(1, before.shape[0]):
        offset, new = areas[steps % 2], areas[1 - steps % 2]
        head = tail = 0
        for p in range(steps, size):
            q = p - 1
            if steps > 1 or q == 0:
                offset[q] = (offset[q] if steps > 1 else 0.0) - y[q] * x[q]
                while tail - head > 1:
                    a, b = hull[tail - 2], hull[tail - 1]
                    rise = (offset[q] - offset[a]) * (y[a] - y[b])
                    if rise > (offset[b] - offset[a]) * (y[a] - y[q]):
                        break
                    tail -= 1
                hull[tail] = q
                tail += 1
            while tail - head > 1:
                a, b = hull[head], hull[head + 1]
                if offset[a] + y[a] * x[p] < offset[b] + y[b] * x[p]:
                    break
                head += 1
            before[steps, p] = hull[head]
            new[p] = offset[hull[head]] + y[hull[head]] * x[p]


def _large_volume(points: np.ndarray, ends: np.ndarray, count: int) -> np.ndarray:
    """Drop the points that add least to the hypervolume, until `count` are left; then let the
    last that were dropped try once more for a place.
    """
    import moocore

    reference = 1.1 * np.minimum(points.max(axis=0), 10.0) + 1e-9
    spared = np.isin(np.arange(len(points)), ends)

    def least_useful(kept: np.ndarray, most: int) -> np.ndarray:
        """Their places in `kept`. Two neighbours may each add little only because of the other."""
        shares = moocore.hv_contributions(points[kept], ref=reference)
        places = np.argsort(np.where(spared[kept], np.inf, shares), kind="stable")[:most]
        if most == 1:
            return places
        columns = points[kept].T.copy()
        distances = np.square(columns[:, places, None] - columns[:, None]).sum(axis=0)
        near = distances[:, places] <= np.partition(distances, _NEAR, axis=1)[:, [_NEAR]]
        return np.asarray(places[~np.triu(near | near.T, 1).any(axis=0)])

    kept, dropped = np.arange(len(points)), list[int]()
    while len(kept) > count:
        places = least_useful(kept, 1 + (len(kept) - count) // _DROPPED_AT_ONCE)
        dropped, kept = dropped + kept[places].tolist(), np.delete(kept, places)
    for point in dropped[-count // 2 :]:
        kept = np.append(kept, point)
        kept = np.delete(kept, least_useful(kept, 1))
    return kept
