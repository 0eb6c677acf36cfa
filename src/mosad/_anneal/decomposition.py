"""Section 2.1: the scalar subproblems, and which of them a solution suits."""

from __future__ import annotations

from typing import Any

import numpy as np

from mosad._anneal.state import State, fill, violation, with_warps
from mosad._jit import llvm_inlined, part, subroutine

# How the weights enter the scalar function: the values of `State.decomposition`.
MULTIPLY, DIVIDE, SUM = range(3)

# What stands in for a weight of zero.
_LEAST_MULTIPLIER, _LEAST_DIVISOR = 1e-6, 0.003
# Near an aspiration point, the Tchebycheff value counts only where it exceeds the distance from z
# by this factor.
_LINE_TOLERANCE = 1.025


@llvm_inlined
def scalar(s: State, row: np.ndarray, i: int) -> float:
    """g of Eq. 2 for subproblem i, with the augmentation that the settings ask for."""
    n, origin, factors, row = s.n, s.origin, s.factors[i], with_warps(s, row)
    worst = total = 0.0
    if s.decomposition == MULTIPLY:
        for j in range(s.m):
            worst = max(worst, factors[j] * abs(row[n + j] - origin[j]))
        if s.augmentation == 0.0:
            return worst
    elif s.decomposition == DIVIDE:
        worst = -np.inf
        for j in range(s.m):
            worst = max(worst, factors[j] * (row[n + j] - origin[j]))
    else:
        for j in range(s.m):
            worst += factors[j] * (row[n + j] - origin[j])
    inverse_scale = s.inverse_scale
    if s.cone and s.decomposition == DIVIDE:
        # Around an aspiration point, the exact place on the front matters little. A solution near
        # its subproblem's direction is judged by its distance from z alone, and converges sooner.
        for j in range(s.m):
            total += (inverse_scale[j] * (row[n + j] - origin[j])) ** 2
        return max(worst / _LINE_TOLERANCE, np.sqrt(total))
    for j in range(s.m):
        total += inverse_scale[j] * (row[n + j] - origin[j])
    return worst + s.augmentation * total


@llvm_inlined
def compared(
    s: State, new: np.ndarray, value: float, old: np.ndarray, i: int, known: np.ndarray
) -> tuple[float, float]:
    """Two numbers that rank `new`, whose `scalar` is `value`, and `old` for subproblem i.

    Where either violates the constraints by more than epsilon, only the violations count.
    `known[i]` keeps the old one's `scalar`, or is NaN.
    """
    after, before = violation(new), violation(old)
    most = max(after, before)
    if most <= s.epsilon or most <= s.leeway[i] or (after == before and after < np.inf):
        if np.isnan(known[i]):
            known[i] = scalar(s, old, i)
        return value, known[i]
    return min(after, 1e308), min(before, 1e308)


@subroutine
def forget_values(s: State) -> None:
    """Drop the values of g that `compared` keeps. Call it when z or the factors change."""
    for i in range(s.size):
        s.best_value[i] = s.current_value[i] = np.nan


@llvm_inlined
def relative_gain(after: float, before: float) -> float:
    """How much lower `after` is than `before`, from -1 to 1."""
    return (before - after) / (abs(before) + abs(after) + 1e-300)


@part()
def set_factors(s: State) -> None:
    """Fold each subproblem's weights and the objectives' scales into one factor apiece."""
    forget_values(s)
    aim = s.point
    for i in range(s.size):
        length = 0.0
        for j in range(s.m):
            # A weight that multiplies pushes its objective down, and one that divides lets it rise.
            aim[j] = s.weights[i, j]
            if s.decomposition != DIVIDE:
                aim[j] = 1.0 / max(aim[j], _LEAST_DIVISOR)
            length += aim[j] ** 2
        for j in range(s.m):
            unit = aim[j] / np.sqrt(length)
            s.directions[j, i] = unit
            factor = max(s.weights[i, j], _LEAST_MULTIPLIER)
            if s.decomposition == DIVIDE:
                factor = 1.0 / max(unit, _LEAST_DIVISOR)
            s.factors[i, j] = factor * s.inverse_scale[j]


@subroutine
def aim_at(s: State, i: int, direction: np.ndarray) -> None:
    """Give subproblem i the weights whose best solution lies in this scaled direction."""
    total = 0.0
    for j in range(s.m):
        length = max(direction[j], 1e-9)
        s.weights[i, j] = length if s.decomposition == DIVIDE else 1.0 / length
        total += s.weights[i, j]
    for j in range(s.m):
        s.weights[i, j] /= total


@part(lambda s: s.k or s.offers or s.local_mating)
def find_neighbours(s: State) -> None:
    """For each subproblem, list those with the nearest weights."""
    size, width = s.neighbours.shape
    columns, distances, nearest = s.table, s.high_gap, s.low_gap
    for i in range(size):
        for j in range(s.m):
            columns[j, i] = s.weights[i, j]
    for i in range(size):
        fill(distances, size, 0.0)
        for j in range(s.m):
            column, weight = columns[j], columns[j, i]
            for other in range(size):
                distances[other] += (column[other] - weight) ** 2
        # The farthest of the old neighbours, if there are any, bounds the search for the new.
        row, limit = s.neighbours[i], 0.0
        for other in row:
            limit = max(limit, distances[other] if row[0] != row[1] else np.inf)
        row[0], nearest[0], filled = i, -1.0, 1
        for other in range(size):
            distance = distances[other]
            if distance > limit or other == i or (filled == width and distance == limit):
                continue
            filled = min(filled + 1, width)
            place = filled - 1
            while nearest[place - 1] > distance:
                row[place], nearest[place] = row[place - 1], nearest[place - 1]
                place -= 1
            row[place], nearest[place] = other, distance
            if filled == width:
                limit = nearest[width - 1]


@subroutine
def best_suited(s: State, row: np.ndarray) -> int:
    """The subproblem whose weights point most nearly at the solution."""
    size, closeness, row = s.size, s.closeness, with_warps(s, row)
    fill(closeness, size, 0.0)
    for j in range(s.m):
        offset = (row[s.n + j] - s.origin[j]) * s.inverse_scale[j]
        length, column = np.float32(min(max(offset, 0.0), 1e30)), s.directions[j]
        for i in range(size):
            closeness[i] += length * column[i]
    # An argmax that is vectorised: positive floats order as their bits do, so each value is packed
    # with its index into one integer.
    top: Any = 0
    for i in range(size):
        top = max(top, (np.int64(np.float32(closeness[i]).view(np.int32)) << 32) | i)
    return top & 0xFFFFFFFF
