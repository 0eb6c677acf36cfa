"""Section 2.1: the scalar subproblems, and which of them a solution suits."""

from __future__ import annotations

from typing import Any

import numpy as np

from mosad._jit import call_back, inlined, lanes, part, subroutine
from mosad._state import OWN_DECOMPOSITION, State, forget_values, violation, with_warps

# How the weights enter the scalar function: the values of `State.decomposition`.
# The last two are the user's function, whose weights act as multipliers or as directions.
MULTIPLY, DIVIDE, SUM, PBI, OWN, OWN_DIRECTIONS = range(6)

# What stands in for a weight of zero.
_LEAST_MULTIPLIER, _LEAST_DIVISOR = 1e-6, 0.003
# Near an aspiration point, the Tchebycheff value counts only where it exceeds the distance from z
# by this factor.
_LINE_TOLERANCE = 1.025
# The usual penalty of PBI, from Zhang and Li (2007).
_PBI_PENALTY = 5.0


@inlined
def has_directions(s: State) -> bool:
    """Whether a larger weight lets its objective rise. Otherwise it pushes that objective down."""
    return s.decomposition == DIVIDE or s.decomposition == PBI or s.decomposition == OWN_DIRECTIONS


@part(lambda s: s.decomposition >= PBI)
def _other_scalar(s: State, row: np.ndarray, i: int) -> float:
    """PBI or the user's function."""
    n, along, across = s.n, 0.0, 0.0
    if s.decomposition >= OWN:
        for j in range(s.m):
            s.arguments[0, j] = row[n + j] * s.inverse_scale[j]
            s.arguments[1, j] = s.weights[i, j]
            s.arguments[2, j] = s.origin[j] * s.inverse_scale[j]
        return float(call_back(s.own_parts[OWN_DECOMPOSITION], 0, 0))
    for j in range(s.m):
        along += s.factors[i, j] * (row[n + j] - s.origin[j])
    for j in range(s.m):
        unit = s.factors[i, j] / s.inverse_scale[j]
        across += ((row[n + j] - s.origin[j]) * s.inverse_scale[j] - along * unit) ** 2
    return along + _PBI_PENALTY * np.sqrt(across)


@inlined
def common_term(s: State, row: np.ndarray) -> float:
    """The part of g that is the same for every subproblem. The row must be warped already."""
    n, origin, inverse_scale, total = s.n, s.origin, s.inverse_scale, 0.0
    if s.cone and s.decomposition == DIVIDE:
        for j in range(s.m):
            total += (inverse_scale[j] * (row[n + j] - origin[j])) ** 2
        return np.sqrt(total)
    if s.decomposition == MULTIPLY and s.augmentation == 0.0:
        return 0.0
    for j in range(s.m):
        total += inverse_scale[j] * (row[n + j] - origin[j])
    return s.augmentation * total


@inlined
def scalar_with(s: State, row: np.ndarray, i: int, common: float) -> float:
    """`scalar` of a row that is warped already, and has this `common_term`."""
    n, m, origin, factors, worst = s.n, s.m, s.origin, s.factors[i], 0.0
    if s.decomposition == MULTIPLY:
        for j in range(m):
            worst = max(worst, factors[j] * abs(row[n + j] - origin[j]))
    elif s.decomposition == DIVIDE:
        worst = -np.inf
        for j in range(m):
            worst = max(worst, factors[j] * (row[n + j] - origin[j]))
        if s.cone:
            # Around an aspiration point, the exact place on the front matters little. A solution
            # near its subproblem's direction is judged by its distance from z alone, and converges
            # sooner.
            return max(worst / _LINE_TOLERANCE, common)
    elif s.decomposition == SUM:
        for j in range(m):
            worst += factors[j] * (row[n + j] - origin[j])
    else:
        worst = _other_scalar(s, row, i)
    return worst + common


@inlined
def scalar(s: State, row: np.ndarray, i: int) -> float:
    """g of Eq. 2 for subproblem i, with the augmentation that the settings ask for."""
    row = with_warps(s, row)
    return scalar_with(s, row, i, common_term(s, row))


@inlined
def may_improve(s: State, row: np.ndarray, common: float, violated: float, some: np.ndarray) -> int:
    """A bit for each of some subproblems, unless its best solution is plainly as good as the row.

    The row must be warped already. One term of Eq. 2 that is too large settles the matter.
    """
    n, m, hopeful = s.n, s.m, (1 << some.size) - 1
    if s.decomposition != DIVIDE or s.cone:
        return hopeful
    for j in range(0, m, lanes.DOUBLES):
        offsets = lanes.load(row, n + j, n + m) - lanes.load(s.origin, j, m)
        added = lanes.where(lanes.within(row, j, m), common, -np.inf)
        for place in range(some.size):
            i = some[place]
            terms = lanes.load(s.factors[i], j, m) * offsets + added
            worse = lanes.bits(terms >= s.best_value[i]) != 0
            if s.k:
                worse &= violation(s.best[i]) <= violated
            hopeful &= ~(worse << place)
    return hopeful


@part()
def _scalar_once_more(s: State, row: np.ndarray, i: int) -> float:
    return scalar(s, row, i)


@inlined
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
            known[i] = _scalar_once_more(s, old, i)
        return value, known[i]
    return min(after, 1e308), min(before, 1e308)


@inlined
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
            aim[j] = s.weights[i, j]
            if not has_directions(s):
                aim[j] = 1.0 / max(aim[j], _LEAST_DIVISOR)
            length += aim[j] ** 2
        for j in range(s.m):
            unit = aim[j] / np.sqrt(length)
            s.directions[j, i] = unit
            factor = max(s.weights[i, j], _LEAST_MULTIPLIER)
            if s.decomposition == DIVIDE:
                factor = 1.0 / max(unit, _LEAST_DIVISOR)
            elif s.decomposition == PBI:
                factor = unit
            s.factors[i, j] = factor * s.inverse_scale[j]


@subroutine
def aim_at(s: State, i: int, direction: np.ndarray) -> None:
    """Give subproblem i the weights whose best solution lies in this scaled direction."""
    total = 0.0
    for j in range(s.m):
        length = max(direction[j], 1e-9)
        s.weights[i, j] = length if has_directions(s) else 1.0 / length
        total += s.weights[i, j]
    for j in range(s.m):
        s.weights[i, j] /= total


@part(lambda s: s.offers or s.treatment.size)
def best_suited(s: State, row: np.ndarray) -> int:
    """The subproblem whose weights point most nearly at the solution; the last of equals."""
    size, lengths, row = s.size, s.lengths, with_warps(s, row)
    for j in range(s.m):
        offset = (row[s.n + j] - s.origin[j]) * s.inverse_scale[j]
        lengths[j] = min(max(offset, 0.0), 1e30)
    top: Any = -1.0
    place: Any = 0.0
    for first in range(0, size, 2 * lanes.FLOATS):
        closeness = lengths[0] * lanes.load_twice(s.directions[0], first)
        for j in range(1, s.m):
            closeness += lengths[j] * lanes.load_twice(s.directions[j], first)
        place = lanes.where(closeness >= top, np.float32(first), place)
        top = max(top, closeness)
    places = lanes.where(top == lanes.greatest(top), lanes.counting(place), 0.0)
    return min(int(lanes.greatest(places)), size - 1)
