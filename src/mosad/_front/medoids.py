"""k-medoids: choosing points so that every part of a front is near one of them."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from numba import types

from mosad._jit import Integers, Matrix, copy_row, kernel, lanes, subroutine
from mosad._state import fill, place_of_greatest

_Floats = Annotated[np.ndarray, types.float32[:, ::1]]

_MOST_ROUNDS = 3
# Where a chosen point is the better, a gap counts by the first figure over the number of
# objectives, and at most by the second.
_DISCOUNT, _MOST_DISCOUNT = 2.3, 0.7


def farthest_first(points: np.ndarray, ends: np.ndarray, count: int) -> np.ndarray:
    """The extreme points `ends`, and then each time the point farthest from those chosen."""
    chosen = np.r_[ends, np.zeros(count - len(ends), dtype=np.int64)]
    _add_farthest(np.ascontiguousarray(points.T), chosen, len(ends), np.full(len(points), np.inf))
    return chosen


@kernel
def _add_farthest(columns: Matrix, chosen: Integers, fixed: int, nearest: np.ndarray) -> None:
    m, size = columns.shape
    for place in range(chosen.size):
        if place >= fixed:
            chosen[place] = place_of_greatest(nearest, 0, size, 1.0)
        for a in range(0, size, lanes.DOUBLES):
            total = 0.0
            for j in range(m):
                gap = lanes.load(columns[j], a, size) - columns[j, chosen[place]]
                total += gap * gap
            lanes.store(nearest, a, size, min(lanes.load(nearest, a, size), total))
        nearest[chosen[place]] = -1.0


def medoids(points: np.ndarray, ends: np.ndarray, count: int) -> np.ndarray:
    """The extreme points `ends`, and others that minimise the mean distance to a chosen point.

    Where a chosen point is the better in an objective, only a share of the gap counts. This
    favours points that have converged, which matters more the more objectives there are. Distances
    are raised to the power 1.5, so that thinly sampled parts are not passed over.
    """
    size, m = points.shape
    costs = np.empty((size, size), dtype=np.float32)
    columns = np.ascontiguousarray(points.T, dtype=np.float32)
    _fill_costs(columns, min(_DISCOUNT / m, _MOST_DISCOUNT), costs)
    chosen = np.r_[ends, np.zeros(count - len(ends), dtype=np.int64)]
    ranks = np.empty((2, size), dtype=np.float32), np.empty(size, dtype=np.int64)
    to_chosen = np.empty((size, count), dtype=np.float32)
    _choose(costs, chosen, len(ends), to_chosen, *ranks, np.empty((2, count)))
    return chosen


@kernel
def _fill_costs(columns: _Floats, share: float, costs: _Floats) -> None:
    m, size = columns.shape
    for c in range(size):
        for a in range(0, size, lanes.FLOATS):
            total = 0.0
            for j in range(m):
                gap = columns[j, c] - lanes.load(columns[j], a, size)
                gap = max(gap, gap * share)
                total += gap * gap
            lanes.store(costs[c], a, size, total)
        row = costs[c]
        for a in range(size):
            distance = np.sqrt(row[a])
            row[a] = distance * np.sqrt(distance)


@subroutine
def _rank(
    to_chosen: np.ndarray, a: int, nearest: np.ndarray, owners: np.ndarray, loss: np.ndarray
) -> None:
    """Find the two chosen points nearest to point a, and add what it loses without the first."""
    row = to_chosen[a]
    one = owners[a] = place_of_greatest(row, 0, row.size, -1.0)
    nearest[0, a], row[one] = row[one], np.inf
    nearest[1, a] = row[place_of_greatest(row, 0, row.size, -1.0)]
    row[one] = nearest[0, a]
    loss[one] += nearest[1, a] - nearest[0, a]


@subroutine
def _begin(
    costs: np.ndarray, chosen: np.ndarray, fixed: int, to_chosen: np.ndarray, nearest: np.ndarray
) -> None:
    """After the first `fixed` points, choose each time the one that is worst served."""
    fill(nearest, nearest.size, np.inf)
    for place in range(chosen.size):
        if place >= fixed:
            chosen[place] = place_of_greatest(nearest, 0, nearest.size, 1.0)
        for a in range(nearest.size):
            to_chosen[a, place] = cost = costs[chosen[place], a]
            nearest[a] = min(nearest[a], cost)
        nearest[chosen[place]] = -1.0


@kernel
def _choose(
    costs: _Floats,
    chosen: Integers,
    fixed: int,
    to_chosen: _Floats,
    nearest: _Floats,
    owners: Integers,
    loss: Matrix,
) -> None:
    """Swap each point for the chosen one whose removal costs least, if that lowers the total."""
    size, first, second = costs.shape[0], nearest[0], nearest[1]
    _begin(costs, chosen, fixed, to_chosen, first)
    # loss[0] is the cost of removing each chosen point, and loss[1] the same once c is added.
    fill(loss[0], chosen.size, 0.0)
    for a in range(size):
        _rank(to_chosen, a, nearest, owners, loss[0])
    for _ in range(_MOST_ROUNDS):
        swapped = False
        for c in range(size):
            if first[c] == 0.0:
                continue
            copy_row(loss[0], loss[1])
            row, gain, missed = costs[c], 0.0, loss[1]
            for start in range(0, size, lanes.FLOATS):
                found = lanes.bits(lanes.load(row, start, size) < lanes.load(second, start, size))
                while found:
                    a = start + lanes.lowest_bit(found)
                    found &= found - 1
                    gain += max(first[a] - row[a], 0.0)
                    missed[owners[a]] -= second[a] - max(row[a], first[a])
            out = place_of_greatest(missed, fixed, chosen.size, -1.0)
            if missed[out] < gain - 1e-9:
                old, chosen[out], swapped = costs[chosen[out]], c, True
                for a in range(size):
                    to_chosen[a, out] = row[a]
                for start in range(0, size, lanes.FLOATS):
                    least = min(lanes.load(old, start, size), lanes.load(row, start, size))
                    near = least <= lanes.load(second, start, size)
                    found = lanes.bits(near & lanes.within(row, start, size))
                    while found:
                        a = start + lanes.lowest_bit(found)
                        found &= found - 1
                        loss[0, owners[a]] -= second[a] - first[a]
                        _rank(to_chosen, a, nearest, owners, loss[0])
        if not swapped:
            break
