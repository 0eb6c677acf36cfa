"""A coarse copy of the archive's objectives, which rules out nearly all members at a glance.

Each value has a 16-bit code, so that 64 members are compared at once. Codes rise with the values,
and so never rule out a member wrongly: how well they fit the archive changes only the time taken.
"""

from __future__ import annotations

import numpy as np

from mosad._jit import inlined, lanes, subroutine
from mosad._state import State

AT_ONCE = 2 * lanes.SHORTS
# The rows of `State.coding`. It holds halves of values, whose differences cannot overflow.
_ORIGIN, _CODES_PER_UNIT, _LEAST, _GREATEST = range(4)
# The members' codes begin at the first figure and span the second, which leaves room on each side.
_FIRST, _SPAN, _LAST = 8192.0, 16384.0, 32767.0


@inlined
def _code(s: State, j: int, value: float) -> int:
    code = _FIRST + (0.5 * value - s.coding[_ORIGIN, j]) * s.coding[_CODES_PER_UNIT, j]
    return int(min(max(code, 0.0), _LAST))


@inlined
def put_code(s: State, j: int, place: int, value: float) -> None:
    """Follow a change to `archive_columns`."""
    s.archive_codes[j, place] = _code(s, j, value)
    s.coding[_LEAST, j] = min(s.coding[_LEAST, j], 0.5 * value)
    s.coding[_GREATEST, j] = max(s.coding[_GREATEST, j], 0.5 * value)


@subroutine
def fit_codes(s: State) -> None:
    """Spread the codes over the members, and say after how many new ones that is due again."""
    count = s.archive_count
    for j in range(s.m):
        column = s.archive_columns[j]
        least = greatest = 0.5 * column[0]
        for a in range(count):
            least, greatest = min(least, 0.5 * column[a]), max(greatest, 0.5 * column[a])
        span = max(greatest - least, 0.5 / s.archive_scale[j] if s.resolution else 0.0)
        s.coding[_ORIGIN, j], s.coding[_CODES_PER_UNIT, j] = least, _SPAN / max(span, 1e-300)
        s.coding[_LEAST, j], s.coding[_GREATEST, j] = least, greatest
        for a in range(count):
            s.archive_codes[j, a] = _code(s, j, column[a])
    s.codes_life = 1 + count


@inlined
def code_newcomer(s: State, values: np.ndarray, steep: float) -> tuple[int, int]:
    """Put the codes of these objective values in `own_codes`.

    Returns, in codes, upper bounds for `steep` times any scaled gap, and for the resolution.
    """
    m, coding, widest, finest = s.m, s.coding, 0.0, 0.0
    for j in range(m):
        s.own_codes[j] = _code(s, j, values[j])
    if not s.resolution:
        return 1, 1
    for j in range(m):
        half, scale = 0.5 * values[j], s.archive_scale[j]
        widest = max(widest, max(coding[_GREATEST, j] - half, half - coding[_LEAST, j]) * scale)
        finest = max(finest, coding[_CODES_PER_UNIT, j] / scale)
    slack, near = steep * widest * finest, 0.5 * s.resolution * finest
    return 2 + int(min(_LAST - 2.0, slack)), 2 + int(min(_LAST - 2.0, near))


@inlined
def rivals(s: State, first: int, slack: int, near: int) -> int:
    """A bit for each of 64 members from `first` that may cover the newcomer, or be covered."""
    low = high = lanes.load_twice(s.archive_codes[0], first) - s.own_codes[0]
    for j in range(1, s.m):
        gap = lanes.load_twice(s.archive_codes[j], first) - s.own_codes[j]
        low, high = min(low, gap), max(high, gap)
    found = (min(high, 0 - low) <= slack) | (max(high, 0 - low) <= near)
    return lanes.bits(found) & ((2 << min(s.archive_count - first - 1, AT_ONCE - 1)) - 1)
