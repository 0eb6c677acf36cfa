"""The nearest point within bounds and linear rows, found by ascent on the dual problem.

With a multiplier for each row, the point is `clip(z)`, where `z = start - mobility * (A.T @
multipliers)`. A sweep sets each multiplier in turn (Hildreth, 1957), which settles rows that share
no variable at once. Where rows do share some, Newton steps on all the multipliers follow.
"""

from __future__ import annotations

import numpy as np

from mosad._jit import Shared, compiled_view, field, inlined, subroutine
from mosad._model.linear import PRECISION

# As a share of a row's terms: how far inside an inequality is aimed at, so that it holds in floats
# too, and how near to its aim a row counts as there.
_MARGIN, _NEAR = 4e-15, 1e-13
# Up to the first of these rounds it aims inside, and up to the second at the limit itself, since
# the rows may leave no room. From then on the rows' own tolerance is enough.
_INSIDE_ROUNDS, _EXACT_ROUNDS, _MOST_ROUNDS = 16, 28, 90
# It gives up when so many rounds have not halved the largest miss.
_PATIENCE = 7


class System(Shared):
    """Rows in compressed form, the variables' bounds and steps, and scratch space."""

    starts = field(np.int64, 1)
    columns = field(np.int64, 1)
    data = field(np.float64, 1)
    low = field(np.float64, 1)
    high = field(np.float64, 1)
    tolerance = field(np.float64, 1)
    # The same entries by variable: their places in `data`, and their rows.
    column_starts = field(np.int64, 1)
    column_entries = field(np.int64, 1)
    column_rows = field(np.int64, 1)

    lower = field(np.float64, 1)
    upper = field(np.float64, 1)
    step = field(np.float64, 1)  # 0 for a continuous variable; otherwise from `lower`
    random = field(np.uint64)

    by_row = field(np.float64, 2)
    by_variable = field(np.float64, 2)


open_system = compiled_view(System)

# The rows of `by_row`, and those of `by_variable`.
_MULTIPLIER, _MISS, _DIAGONAL, _DAMPING, _STEP, _RESIDUAL, _DIRECTION, _PRODUCT = range(8)
_Z, _FREE, _SHIFT = range(3)
N_BY_ROW, N_BY_VARIABLE = 8, 3


@inlined
def _clipped(p: System, k: int, value: float) -> float:
    return min(max(value, p.lower[k]), p.upper[k])


@subroutine
def _miss(p: System, i: int, turn: int) -> tuple[float, bool, bool]:
    """How far row i is above its aim; whether that is near enough; and whether the row holds."""
    z, multiplier, low, high = p.by_variable[_Z], p.by_row[_MULTIPLIER, i], p.low[i], p.high[i]
    total, size = 0.0, 1e7 * p.tolerance[i]
    for e in range(p.starts[i], p.starts[i + 1]):
        term = p.data[e] * _clipped(p, p.columns[e], z[p.columns[e]])
        total, size = total + term, size + abs(term)
    excess, tolerance = max(low - total, total - high), 0.5 * max(p.tolerance[i], PRECISION * size)
    margin = min(_MARGIN * size, 0.25 * (high - low)) if turn < _INSIDE_ROUNDS else 0.0
    miss = 0.0
    if multiplier > 0.0 or (multiplier == 0.0 and total > high):
        miss = total - high + margin
    elif multiplier < 0.0 or total < low:
        miss = total - low - margin
    holds, is_near = excess <= tolerance, abs(miss) <= min(_NEAR * size, tolerance)
    if margin:
        is_near &= excess <= 0.0
    return miss, is_near if turn < _EXACT_ROUNDS else holds, holds


@subroutine
def _meet_row(p: System, i: int, miss: float, mobility: np.ndarray) -> bool:
    """Change row i's multiplier until the row is at its aim. Returns False if nothing can move."""
    z, multipliers, moved = p.by_variable[_Z], p.by_row[_MULTIPLIER], False
    way, left = 1.0 if miss > 0.0 else -1.0, abs(miss)
    for _ in range(40):
        # The row is linear up to where another variable comes back within its bounds.
        slope, length = 0.0, np.inf
        for e in range(p.starts[i], p.starts[i + 1]):
            k = p.columns[e]
            speed = way * p.data[e] * mobility[k]
            ahead = z[k] - p.lower[k] if speed > 0.0 else p.upper[k] - z[k]
            outside = z[k] - p.upper[k] if speed > 0.0 else p.lower[k] - z[k]
            if speed != 0.0 and outside > 0.0:
                length = min(length, 1.000000001 * outside / abs(speed))
            elif ahead > 0.0:
                slope += abs(speed * p.data[e])
        if slope > 0.0:
            length = min(length, left / slope)
        is_released = p.low[i] < p.high[i] and 0.0 < -way * multipliers[i] <= length
        if is_released:
            length = abs(multipliers[i])
        if length == np.inf:
            break
        multipliers[i] += way * length
        gained, moved = 0.0, True
        for e in range(p.starts[i], p.starts[i + 1]):
            k = p.columns[e]
            before = _clipped(p, k, z[k])
            z[k] -= way * length * p.data[e] * mobility[k]
            gained += way * p.data[e] * (before - _clipped(p, k, z[k]))
        left -= gained
        if is_released or left <= 1e-9 * abs(miss) or (slope > 0.0 and gained <= 0.0):
            break
    return moved


@subroutine
def _transposed(p: System, amounts: np.ndarray, mobility: np.ndarray) -> None:
    """`mobility * (A.T @ amounts)`, as the shift."""
    shift = p.by_variable[_SHIFT]
    for k in range(shift.size):
        shift[k] = 0.0
    for i in range(amounts.size):
        if amounts[i] != 0.0:
            for e in range(p.starts[i], p.starts[i + 1]):
                shift[p.columns[e]] += amounts[i] * p.data[e] * mobility[p.columns[e]]


@subroutine
def _newton_direction(p: System, mobility: np.ndarray, turn: int) -> None:
    """Solve for the active rows' multipliers, by damped and preconditioned conjugate gradients."""
    t, z, free, shift = p.by_row, p.by_variable[_Z], p.by_variable[_FREE], p.by_variable[_SHIFT]
    count, damping, n_active = p.low.size, 1e-12, 0
    for k in range(z.size):
        free[k] = mobility[k] if p.lower[k] < z[k] < p.upper[k] else 0.0
    for i in range(count):
        t[_MISS, i] = t[_DIAGONAL, i] = t[_DAMPING, i] = t[_STEP, i] = t[_DIRECTION, i] = 0.0
        if t[_MULTIPLIER, i] != 0.0 or p.low[i] == p.high[i]:
            for e in range(p.starts[i], p.starts[i + 1]):
                t[_DIAGONAL, i] += p.data[e] ** 2 * free[p.columns[e]]
                t[_DAMPING, i] += p.data[e] ** 2 * mobility[p.columns[e]]
        if t[_DAMPING, i] > 0.0:
            t[_MISS, i], n_active = _miss(p, i, turn)[0], n_active + 1
            damping = max(damping, min(0.1 * abs(t[_MISS, i]) / np.sqrt(t[_DAMPING, i]), 1e-3))
    for i in range(count):
        t[_DAMPING, i] *= damping
        t[_DIAGONAL, i] += t[_DAMPING, i]
        t[_RESIDUAL, i] = t[_MISS, i]
    first = before = 0.0
    for _ in range(2 * n_active + 2):
        size = curve = 0.0
        for i in range(count):
            size += t[_RESIDUAL, i] ** 2 / t[_DIAGONAL, i] if t[_DAMPING, i] > 0.0 else 0.0
        first = first or size
        if size <= 1e-10 * first:
            return
        for i in range(count):
            if t[_DAMPING, i] > 0.0:
                t[_DIRECTION, i] *= size / before if before else 0.0
                t[_DIRECTION, i] += t[_RESIDUAL, i] / t[_DIAGONAL, i]
        _transposed(p, t[_DIRECTION], free)
        for i in range(count):
            product = t[_DAMPING, i] * t[_DIRECTION, i]
            if t[_DAMPING, i] > 0.0:
                for e in range(p.starts[i], p.starts[i + 1]):
                    product += p.data[e] * shift[p.columns[e]]
            t[_PRODUCT, i], curve = product, curve + product * t[_DIRECTION, i]
        if not curve > 0.0:
            return
        for i in range(count):
            t[_STEP, i] += size / curve * t[_DIRECTION, i]
            t[_RESIDUAL, i] -= size / curve * t[_PRODUCT, i]
        before = size


@subroutine
def _newton_step(p: System, mobility: np.ndarray) -> None:
    """Go as far in the direction as raises the dual. An inequality's multiplier keeps its sign."""
    t, z, shift, share = p.by_row, p.by_variable[_Z], p.by_variable[_SHIFT], 1.0
    for _ in range(10):
        rise = 0.0
        for i in range(p.low.size):
            change, multiplier = share * t[_STEP, i], t[_MULTIPLIER, i]
            if p.low[i] < p.high[i] and multiplier * (multiplier + change) < 0.0:
                change = -multiplier
            t[_PRODUCT, i], rise = change, rise + change * t[_MISS, i]
        _transposed(p, t[_PRODUCT], mobility)
        for k in range(z.size):
            if shift[k] != 0.0:
                old, new = _clipped(p, k, z[k]), _clipped(p, k, z[k] - shift[k])
                rise += (new - old) * (0.5 * (new + old) - z[k] + shift[k]) / mobility[k]
        if rise > 0.0:
            for i in range(p.low.size):
                t[_MULTIPLIER, i] += t[_PRODUCT, i]
            for k in range(z.size):
                z[k] -= shift[k]
            return
        share *= 0.35


@subroutine
def project(p: System, x: np.ndarray, mobility: np.ndarray, persists: bool) -> bool:
    """Move x to the nearest point that meets the rows, and say whether one was found.

    The distance is the sum of `change**2 / mobility`. A variable with no mobility stays. Unless
    it `persists`, it gives up soon.
    """
    z, record, record_round, is_met = p.by_variable[_Z], np.inf, 0, False
    for k in range(x.size):
        z[k] = x[k]
    for i in range(p.low.size):
        p.by_row[_MULTIPLIER, i] = 0.0
    for turn in range(_MOST_ROUNDS if persists else _INSIDE_ROUNDS):
        worst, is_met = 0.0, True
        for i in range(p.low.size):
            miss, is_near, holds = _miss(p, i, turn)
            if is_near:
                continue
            if _meet_row(p, i, miss, mobility):
                worst, is_met = max(worst, abs(miss) / p.tolerance[i]), False
            elif not holds:
                return False
        if worst < 0.5 * record:
            record, record_round = worst, turn
        # A miss that is within the tolerance may only be waiting for a later round's looser aim.
        is_close = turn < _EXACT_ROUNDS and worst < 1.0
        if is_met or (turn > record_round + _PATIENCE * (1 + persists) and not is_close):
            break
        if turn:
            _newton_direction(p, mobility, turn)
            _newton_step(p, mobility)
    for k in range(x.size):
        x[k] = _clipped(p, k, z[k])
    return is_met
