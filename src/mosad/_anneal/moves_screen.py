"""A quick test of whether the archive covers a point, so that few moves pay for its scan.

With two objectives the archive is a staircase, and the test is exact. With more, it passes all.
"""

from __future__ import annotations

import numpy as np

from mosad._jit import Shared, compiled_view, copy_row, field, inlined, subroutine
from mosad._state import State

_BANDS = 1024


class Screen(Shared):
    """The staircase, and a coarse copy in bands that settles most points without a search."""

    count = field(np.int64)
    across = field(np.float64, 1)  # the first objective, rising
    down = field(np.float64, 1)  # the second, falling
    left = field(np.float64)
    bands_per_unit = field(np.float64)
    ceiling = field(np.float64, 1)  # in each band of the first objective, all above is covered
    order = field(np.int64, 1)  # of the archive's members, by the first objective

    def __init__(self, capacity: int) -> None:
        super().__init__()
        self.across = self.down = self.order = np.zeros(capacity)
        self.ceiling = np.zeros(_BANDS)

    def sort(self, s: State) -> None:
        """Call this before `draw_screen`: sorting allocates, which a kernel cannot."""
        if s.m == 2:
            self.order[: s.archive_count] = s.archive_columns[0, : s.archive_count].argsort()


open_screen = compiled_view(Screen)


@inlined
def _band(screen: Screen, x: float) -> int:
    return int(min(max((x - screen.left) * screen.bands_per_unit, 0.0), _BANDS - 1.0))


@subroutine
def draw_screen(s: State, screen: Screen) -> None:
    """Make the screen from the archive as it stands."""
    count = screen.count = s.archive_count if s.m == 2 else 0
    across, down, ceiling = screen.across, screen.down, screen.ceiling
    for a in range(count):
        across[a] = s.archive_columns[0, screen.order[a]]
        down[a] = s.archive_columns[1, screen.order[a]]
    screen.left = across[0]
    screen.bands_per_unit = (_BANDS - 2) / max(across[max(count - 1, 0)] - across[0], 1e-290)
    a, lowest = 0, np.inf
    for band in range(_BANDS):
        while a < count and _band(screen, across[a]) < band:
            a, lowest = a + 1, down[a]
        ceiling[band] = lowest


@inlined
def _steps_up_to(screen: Screen, x: float) -> int:
    across, low, size = screen.across, 0, screen.count
    while size > 1:
        half = size >> 1
        low += half * (across[low + half] <= x)
        size -= half
    return low + (across[low] <= x)


@inlined
def is_covered(screen: Screen, row: np.ndarray, n: int) -> bool:
    """Whether a point of the screen is no worse than the row in both objectives."""
    if not screen.count:
        return False
    x, y = row[n], row[n + 1]
    if y >= screen.ceiling[_band(screen, x)]:
        return True
    steps = _steps_up_to(screen, x)
    return steps > 0 and screen.down[steps - 1] <= y


@subroutine
def mark(screen: Screen, row: np.ndarray, n: int) -> None:
    """Add a row that is not covered, if there is room."""
    count, across, down = screen.count, screen.across, screen.down
    if not 0 < count < across.size:
        return
    place = kept = _steps_up_to(screen, row[n])
    while kept < count and down[kept] >= row[n + 1]:
        kept += 1
    copy_row(across[kept:count], across[place + 1 :])
    copy_row(down[kept:count], down[place + 1 :])
    across[place], down[place] = row[n], row[n + 1]
    screen.count = count + place + 1 - kept
