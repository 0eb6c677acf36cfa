"""Bringing values within linear rows: continuous ones by projection, and stepped ones by jumps."""

from __future__ import annotations

from typing import Any

import numpy as np

from mosad._anneal.rng import scramble
from mosad._jit import Integers, Matrix, inlined, kernel, subroutine
from mosad._model.linear import PRECISION
from mosad._repair.projection import N_BY_ROW, N_BY_VARIABLE, System, open_system, project

_GOLDEN, _11 = np.uint64(0x9E3779B97F4A7C15), np.uint64(11)
_ATTEMPTS = 4
# How often a jump is taken whatever it does to the other rows.
_NOISE = 0.05
# More rows of scratch space: a row's total, what its limits leave to the stepped variables, and the
# weight of its violation; a variable's first value, its mobility, and when it may jump again.
_TOTAL, _LOW, _HIGH, _WEIGHT = range(N_BY_ROW, N_BY_ROW + 4)
_START, _MOBILITY, _RESTS_UNTIL = range(N_BY_VARIABLE, N_BY_VARIABLE + 3)


@inlined
def _uniform(p: System) -> Any:
    p.random += _GOLDEN
    return np.int64(scramble(p.random) >> _11) * 2.0**-53


@inlined
def _outside(p: System, i: int, total: float) -> float:
    return max(p.by_row[_LOW, i] - total, total - p.by_row[_HIGH, i], 0.0)


@subroutine
def _begin_jumps(p: System, x: np.ndarray, mobility: np.ndarray) -> None:
    """Continuous variables that can move are taken to make up whatever their bounds allow."""
    t = p.by_row
    for i in range(p.low.size):
        total = size = unit = 0.0
        low, high = p.low[i], p.high[i]
        for e in range(p.starts[i], p.starts[i + 1]):
            k, a = p.columns[e], p.data[e]
            if p.step[k] == 0.0 and mobility[k] > 0.0:
                low -= max(a * p.lower[k], a * p.upper[k])
                high -= min(a * p.lower[k], a * p.upper[k])
            else:
                total, size = total + a * x[k], size + abs(a * x[k])
                unit = max(unit, abs(a) * p.step[k])
        tolerance = 0.5 * max(p.tolerance[i], PRECISION * size)
        t[_TOTAL, i], t[_LOW, i], t[_HIGH, i] = total, low - tolerance, high + tolerance
        t[_WEIGHT, i] = 1.0 / (unit + tolerance)
    for k in range(x.size):
        p.by_variable[_RESTS_UNTIL, k] = 0.0


@subroutine
def _best_jump(
    p: System, x: np.ndarray, mobility: np.ndarray, i: int, turn: int
) -> tuple[int, float]:
    """Of some variables of row i, the one whose jump towards the row leaves the least violation."""
    t, length = p.by_row, p.starts[i + 1] - p.starts[i]
    need = min(max(t[_TOTAL, i], t[_LOW, i]), t[_HIGH, i]) - t[_TOTAL, i]
    chosen, chosen_change, least = -1, 0.0, np.inf
    # The first jumps compare only a few variables, or the same ones would always give way.
    left = 1 if _uniform(p) < _NOISE else 1 + int(2 * _uniform(p)) + 8 * turn
    first = int(_uniform(p) * length)
    for place in range(2 * length):
        if not left:
            break
        # Random places come first: in a mere scan, a variable after a gap is chosen too often.
        offset = int(_uniform(p) * length) if place < length and not turn else place
        e = p.starts[i] + (first + offset) % length
        k = p.columns[e]
        if p.step[k] == 0.0 or mobility[k] == 0.0 or p.data[e] == 0.0 or k == chosen:
            continue
        steps = max(np.floor(abs(need / (p.data[e] * p.step[k])) + 0.5 + 0.5 * _uniform(p)), 1.0)
        change = steps * p.step[k] if need * p.data[e] > 0.0 else -steps * p.step[k]
        change = min(max(x[k] + change, p.lower[k]), p.upper[k]) - x[k]
        if abs(change) < 0.5 * p.step[k]:
            continue
        score = 0.01 * _uniform(p) + (1e6 if turn < p.by_variable[_RESTS_UNTIL, k] else 0.0)
        for c in range(p.column_starts[k], p.column_starts[k + 1]):
            j = p.column_rows[c]
            after = _outside(p, j, t[_TOTAL, j] + p.data[p.column_entries[c]] * change)
            score += t[_WEIGHT, j] * (after - _outside(p, j, t[_TOTAL, j]))
        if score < least:
            chosen, chosen_change, least = k, change, score
        left -= 1
    return chosen, chosen_change


@subroutine
def _jump(p: System, x: np.ndarray, mobility: np.ndarray) -> bool:
    """Meet the rows by moving stepped variables one by one, as WalkSAT does with clauses."""
    t, count = p.by_row, p.low.size
    _begin_jumps(p, x, mobility)
    for turn in range(30 + 2 * x.size):
        first, i = int(_uniform(p) * count), -1
        for place in range(count):
            if _outside(p, (first + place) % count, t[_TOTAL, (first + place) % count]):
                i = (first + place) % count
                break
        if i < 0:
            return True
        k, change = _best_jump(p, x, mobility, i, turn)
        if k < 0:
            return False
        x[k] += change
        p.by_variable[_RESTS_UNTIL, k] = turn + 2 + int(3 * _uniform(p))
        for c in range(p.column_starts[k], p.column_starts[k + 1]):
            t[_TOTAL, p.column_rows[c]] += p.data[p.column_entries[c]] * change
    return False


@subroutine
def _settle(p: System, x: np.ndarray, preferred: np.ndarray, plain: np.ndarray) -> bool:
    start, continuous, has_steps = p.by_variable[_START], p.by_variable[_MOBILITY], False
    for k in range(x.size):
        start[k] = x[k]
        has_steps |= p.step[k] > 0.0 and plain[k] > 0.0
    for attempt in range(_ATTEMPTS if has_steps else 2):
        mobility, is_outside = plain if attempt else preferred, False
        for k in range(x.size):
            x[k], continuous[k] = start[k], 0.0 if p.step[k] else mobility[k]
            is_outside |= not p.lower[k] <= x[k] <= p.upper[k]
        if has_steps and (is_outside or attempt > 1 or _uniform(p) < 0.3):
            project(p, x, mobility, False)
        for k in range(x.size if has_steps else 0):
            if p.step[k] and mobility[k]:  # Rounded at random, so that a sum stays as it is.
                count = np.floor((x[k] - p.lower[k]) / p.step[k] + 0.001 + 0.998 * _uniform(p))
                x[k] = min(max(p.lower[k] + count * p.step[k], p.lower[k]), p.upper[k])
        if (not has_steps or _jump(p, x, mobility)) and project(p, x, continuous, attempt > 0):
            return True
    return False


@kernel
def _settle_all(
    header: Integers, own: Matrix, values: Matrix, preferred: Matrix, plain: Matrix, done: Integers
) -> None:
    p = open_system(header)
    n_entries, count = p.data.size, p.low.size
    for d in range(len(values)):
        if len(own):
            for e in range(n_entries):
                p.data[e] = own[d, e]
            for i in range(count):
                p.high[i] = own[d, n_entries + i]
        done[d] = _settle(p, values[d], preferred[d], plain[d])


def system_of(
    starts: np.ndarray, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray, step: np.ndarray
) -> System:
    """A system whose `data`, `low`, `high` and `tolerance` are still to be set."""
    p, count = System(), len(starts) - 1
    p.starts, p.columns, p.lower, p.upper, p.step = starts, columns, lower, upper, step
    p.column_entries = np.argsort(columns, kind="stable")
    p.column_rows = np.repeat(np.arange(count), np.diff(starts))[p.column_entries]
    p.column_starts = np.searchsorted(columns[p.column_entries], np.arange(len(lower) + 1))
    p.by_row = np.zeros((_WEIGHT + 1, count))
    p.by_variable = np.zeros((_RESTS_UNTIL + 1, len(lower)))
    return p


def settle(
    p: System,
    values: np.ndarray,
    mobilities: tuple[np.ndarray, np.ndarray],
    rng: np.random.Generator,
    own: np.ndarray | None = None,
) -> np.ndarray:
    """Change each row of values so that it meets the system. Returns where that succeeded.

    Args:
        mobilities: For each value, as `project` takes it: what is tried first, and what then.
        own: For each design, its own `data` and then its own `high`.
    """
    done, p.random = np.zeros(len(values), np.int64), rng.bit_generator.random_raw()
    own = np.zeros((0, 0)) if own is None else np.ascontiguousarray(own)
    preferred, plain = map(np.ascontiguousarray, mobilities)
    _settle_all(p.header, own, values, preferred, plain, done)
    return done.astype(bool)
