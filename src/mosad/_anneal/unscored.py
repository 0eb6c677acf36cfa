"""Evaluations that break a limit and give no objectives, as when a geometry check ends them.

Such a row is infeasible, not failed. Its violation is scaled to rank it after every solution that
has objectives. Its missing values are copied from such a solution, so that they disturb no scale.
"""

from __future__ import annotations

import numpy as np

from mosad._anneal.constraints import measure_violation
from mosad._jit import Matrix, inlined, part, subroutine
from mosad._state import UNSCORED, VIOLATION, State, violation

#: In a candidate's violation, until its row is completed.
_MARK = -1.0
#: The violation is `SCALE` times the usual one, which is kept within this factor of 1.
_SPAN = 1e40
SCALE = UNSCORED * _SPAN


@inlined
def complete_unscored(s: State, row: np.ndarray) -> bool:
    """Say if `mark_unscored` has marked this row and, if so, give it its violation."""
    if not s.k or row[VIOLATION] != _MARK:
        return False
    row[VIOLATION] = SCALE * min(max(measure_violation(s, row), 2.0 / _SPAN), _SPAN)
    return True


@inlined
def _is_complete(s: State, row: np.ndarray) -> bool:
    zero = 0.0  # It becomes NaN if any value is not finite.
    for j in range(s.n, s.n + s.m + s.k):
        zero += 0.0 * row[j]
    return zero == 0.0


@subroutine
def _replace_stand_ins(s: State, rows: Matrix) -> bool:
    found = False
    for i in range(len(rows)):
        if UNSCORED <= violation(rows[i]) < np.inf:
            found = True
            for j in range(s.m):
                rows[i, s.n + j] = s.spare[j]
    return found


@subroutine
def _find_stand_ins(s: State) -> None:
    """Put a solution's objectives into `spare`. Until there is one, they are zeros."""
    held = s.extreme_points if s.archive_violation < UNSCORED else s.best
    for i in range(len(held)):
        if violation(held[i]) < UNSCORED:
            for j in range(s.m):
                s.spare[j] = held[i, s.n + j]
            return
    for j in range(s.m):
        s.spare[j] = 0.0
    for slot in range(s.count):
        if _is_complete(s, s.candidates[slot]):
            for j in range(s.m):
                s.spare[j] = s.sign[j] * s.candidates[slot, s.n + j]
            if _replace_stand_ins(s, s.best):  # These are the run's first objectives.
                _replace_stand_ins(s, s.current)
                _replace_stand_ins(s, s.last)
                for j in range(s.m):
                    s.ideal[j], s.inverse_scale[j] = s.spare[j], 1.0 / (abs(s.spare[j]) or 1.0)
            return


@part(lambda s: s.k)
def mark_unscored(s: State) -> None:
    """Find such rows among the candidates, before these are absorbed, and fill in their values."""
    _find_stand_ins(s)
    first = s.n + s.m
    for slot in range(s.count):
        row, is_broken = s.candidates[slot], False
        row[VIOLATION] = 0.0
        if _is_complete(s, row):
            continue
        for j in range(s.k):
            value = row[first + j]
            is_broken |= abs(value) < np.inf and not s.least[j] <= value <= s.most[j]
        if is_broken:
            row[VIOLATION] = _MARK
            for j in range(s.m):
                row[s.n + j] = s.spare[j]
            for j in range(s.k):
                if not abs(row[first + j]) < np.inf:
                    row[first + j] = min(max(0.0, s.least[j]), s.most[j])
