"""Each subproblem's neighbours: those with the nearest weights."""

from __future__ import annotations

import numpy as np

from mosad._jit import inlined, lanes, part, subroutine
from mosad._state import State


@subroutine
def _count_up_to(values: np.ndarray, first: int, end: int, limit: float) -> int:
    count = 0
    for a in range(first, end, lanes.DOUBLES):
        within = (lanes.load(values, a, end) <= limit) & lanes.within(values, a, end)
        count += lanes.count_bits(lanes.bits(within))
    return count


@inlined
def _radius(distances: np.ndarray, size: int, width: int, guess: float) -> float:
    """A squared distance within which at least `width` lie and, ties aside, not many more."""
    low, high = 0.0, 4.0  # No two points of the simplex are farther apart.
    for _ in range(30):
        count = _count_up_to(distances, 0, size, guess)
        if count < width:
            low, guess = guess, min(1.5 * guess, 0.5 * (guess + high))
        elif 2 * count > 3 * width:
            high, guess = guess, 0.5 * (low + guess)
        else:
            return guess
    return high


@part(lambda s: s.k or s.offers or s.local_mating)
def find_neighbours(s: State) -> None:
    """List them nearest first, after the subproblem itself. Of equals, the lower goes first."""
    size, width = s.neighbours.shape
    columns, distances, near, radius = s.table, s.high_gap, s.low_gap, 0.1
    for i in range(size):
        for j in range(s.m):
            columns[j, i] = s.weights[i, j]
    for i in range(size):
        for first in range(0, size, lanes.DOUBLES):
            total = 0.0
            for j in range(s.m):
                gap = lanes.load(columns[j], first, size) - columns[j, i]
                total += gap * gap
            lanes.store(distances, first, size, total)
        distances[i] = -1.0
        radius, count = _radius(distances, size, width, radius), 0
        for first in range(0, size, lanes.DOUBLES):
            within = lanes.load(distances, first, size) <= radius
            found = lanes.bits(within & lanes.within(distances, first, size))
            while found:
                other = first + lanes.lowest_bit(found)
                found &= found - 1
                s.marks[count], near[count] = other, distances[other]
                count += 1
        # Each one's place is the number of those that go before it, which needs no branches.
        for a in range(count):
            place = 0
            for first in range(0, count, lanes.DOUBLES):
                others, places = lanes.load(near, first, count), lanes.counting(first)
                before = (others < near[a]) | ((others == near[a]) & (places < a))
                place += lanes.count_bits(lanes.bits(before & (places < count)))
            s.covered[place] = s.marks[a]
        for place in range(width):
            s.neighbours[i, place] = s.covered[place]
