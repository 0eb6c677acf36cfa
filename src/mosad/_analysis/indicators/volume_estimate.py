"""An estimate of the volume of a union of boxes that share a corner: the hypervolume.

The exact method of Quick Hypervolume takes the largest box, and splits the space outside it
into one cell for each axis, again and again. Nearly all of its time goes on cells that hold
nearly none of the volume. Here each cell's volume is first bounded from both sides. Where the
gap between the bounds is below a threshold, only a sample of the cells is split further, each
standing in for those passed over. Volume that every good front covers is thus counted exactly,
so a distant reference point costs no accuracy.
"""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np
from numba import types

from mosad._jit import Integers, Matrix, inlined, kernel

_Cells = Annotated[np.ndarray, types.float64[:, :, ::1]]
_Progress = Annotated[np.ndarray, types.int64[:, ::1]]

# Work is counted in coordinates read, never in seconds, so that the answer is repeatable.
_WORK_PER_POINT = 450_000
_LEAST_POINTS, _MOST_POINTS = 100, 2_000
_MOST_PASSES = 12

_LOW, _HIGH, _PIVOT = range(3)  # the rows of a cell
_COUNT, _AXIS = range(2)  # how many boxes reach into a cell, and its next axis to split


def estimate_volume(corners: np.ndarray) -> float:
    """The volume of the boxes between the origin and each row, all within the unit cube."""
    # Dropping the last bits, and sorting, makes the choice of cells blind to the rounding that
    # a change of units brings, and to the order of the rows.
    mantissa, exponent = np.frexp(corners)
    corners = np.unique(np.ldexp(np.rint(mantissa * 2.0**36), exponent - 36), axis=0)
    budget = _WORK_PER_POINT * min(max(len(corners), _LEAST_POINTS), _MOST_POINTS)

    threshold = 0.1 * min(1.0, float(corners.prod(axis=1).sum()))
    volume, work = _one_pass(corners, threshold)
    growth = 1.0  # work grows as threshold ** -growth, and at worst in proportion
    for _ in range(_MOST_PASSES):
        if work > 0.5 * budget:
            break
        aim = budget if work > budget / 40 else min(budget / 10, 30 * work)
        step = (aim / work) ** (1.0 / growth)
        threshold /= step
        volume, more_work = _one_pass(corners, threshold)
        if aim == budget:
            break
        growth = min(max(math.log(more_work / work) / math.log(step), 0.3), 1.0)
        work = more_work
    return volume


def _one_pass(corners: np.ndarray, threshold: float) -> tuple[float, int]:
    n, m = corners.shape
    cells = np.zeros((n + 1, 3, m))
    cells[0, _HIGH] = 1.0
    progress = np.zeros((n + 1, 2), dtype=np.int64)
    work = np.zeros(1, dtype=np.int64)
    volume = _walk(corners.copy(), threshold, cells, progress, np.ones(n + 1), work)
    return volume, int(work[0])


@inlined
def _find_pivot(corners: np.ndarray, count: int, cell: np.ndarray) -> float:
    """Store the corner of the box that fills most of the cell, and return its volume there."""
    largest, pivot = -1.0, 0
    for i in range(count):
        volume = 1.0
        for k in range(corners.shape[1]):
            volume *= min(corners[i, k], cell[_HIGH, k]) - cell[_LOW, k]
        if volume > largest:
            largest, pivot = volume, i
    for k in range(corners.shape[1]):
        cell[_PIVOT, k] = min(corners[pivot, k], cell[_HIGH, k])
    return largest


@inlined
def _bound_rest(corners: np.ndarray, count: int, cell: np.ndarray) -> tuple[float, float]:
    """What the other boxes add to the pivot's: at least the largest share, at most the sum."""
    largest = total = 0.0
    for i in range(count):
        whole = shared = 1.0
        for k in range(corners.shape[1]):
            whole *= min(corners[i, k], cell[_HIGH, k]) - cell[_LOW, k]
            shared *= min(corners[i, k], cell[_PIVOT, k]) - cell[_LOW, k]
        largest = max(largest, whole - shared)
        total += whole - shared
    return largest, total


@inlined
def _cell_volume(cell: np.ndarray) -> float:
    volume = 1.0
    for k in range(cell.shape[1]):
        volume *= cell[_HIGH, k] - cell[_LOW, k]
    return volume


@inlined
def _split(corners: np.ndarray, count: int, cell: np.ndarray, axis: int, child: np.ndarray) -> int:
    """Make the cell beyond the pivot on this axis but on no earlier one.

    The boxes that reach into it move to the first rows, and their number is returned.
    """
    m = corners.shape[1]
    edge = cell[_PIVOT, axis]
    if edge >= cell[_HIGH, axis]:
        return 0
    for k in range(m):
        child[_HIGH, k] = 0.0
    kept = 0
    for i in range(count):
        if corners[i, axis] > edge:
            for k in range(m):
                value = corners[i, k]
                corners[i, k] = corners[kept, k]
                corners[kept, k] = value
                child[_HIGH, k] = max(child[_HIGH, k], value)
            kept += 1
    for k in range(m):
        child[_LOW, k] = cell[_LOW, k]
        child[_HIGH, k] = min(child[_HIGH, k], cell[_PIVOT if k < axis else _HIGH, k])
    child[_LOW, axis] = edge
    return kept


@kernel
def _walk(
    corners: Matrix,
    threshold: float,
    cells: _Cells,
    progress: _Progress,
    weights: np.ndarray,
    work: Integers,
) -> float:
    """Visit the cells depth first. A cell's weight is how many cells it stands for."""
    count, m = corners.shape
    total, weight, passed_over = 0.0, 1.0, 0.5 * threshold
    depth = 0
    while True:
        cell = cells[depth]
        work[0] += (count + 2) * m
        filled = _find_pivot(corners, count, cell)
        least, most = _bound_rest(corners, count, cell)
        total += weight * (filled + least)
        gap = weight * (min(most, _cell_volume(cell) - filled) - least)
        # Systematic sampling: one cell is split for each threshold's worth of gaps.
        passed_over += min(max(gap, 0.0), threshold)
        if gap > 0.0 and passed_over >= threshold:
            passed_over -= threshold
            weights[depth] = weight * max(1.0, threshold / gap)
            total -= weights[depth] * least  # its children will count that again
            progress[depth, _COUNT], progress[depth, _AXIS] = count, 0
            depth += 1

        count = 0
        while count == 0:
            if depth == 0:
                return total
            parent = depth - 1
            axis = progress[parent, _AXIS]
            if axis == m:
                depth = parent
            else:
                progress[parent, _AXIS] += 1
                weight = weights[parent]
                count = _split(corners, progress[parent, _COUNT], cells[parent], axis, cells[depth])
