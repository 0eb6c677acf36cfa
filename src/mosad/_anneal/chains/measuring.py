"""How much a typical move changes each output, and which values are penalties."""

from __future__ import annotations

import numpy as np

from mosad._anneal.chains.state import Chains
from mosad._state import VIOLATION, State, warped_values

#: The moves that a typical effect is measured on. Those that are so many times as large as the next
#: smaller one are left out, as penalties, and so are all that are larger still.
RECENT, _OUTLIER = 128, 50.0
#: So is an objective value that lies so many times the range of the others above them.
_GAP = 30.0


def measure_moves(s: State, c: Chains) -> np.ndarray:
    """Set a typical move's effect on each output. Returns those on the warped objectives."""
    before, after = np.hsplit(c.recent, 2)
    c.typical[:] = typical_change(after - before, c.typical)
    if not s.warped:
        return c.typical[: s.m]
    changes = warped_values(s, after[:, : s.m]) - warped_values(s, before[:, : s.m])
    return typical_change(changes, 0.01 / s.inverse_scale)


def unpenalised_front(s: State, c: Chains) -> np.ndarray:
    """The archive's rows, without those that lie beyond a gap so wide that it is a penalty."""
    if not s.archive_count:
        return s.best[[s.best[:, VIOLATION].argmin()]]
    rows = np.vstack([s.archive[: s.archive_count], s.extreme_points])
    F = rows[:, s.n : s.n + s.m]
    ordered = np.sort(F, axis=0)
    reach = ordered[:-1] - ordered[0] + np.sqrt(s.free.size) * c.typical[: s.m]
    limits = ordered[:-1] + _GAP * reach
    c.ceiling[:] = np.where(ordered[1:] > limits, limits, np.inf).min(axis=0)
    is_penalised = (c.ceiling < F).any(axis=1)
    if is_penalised.all():
        c.ceiling[:], is_penalised[:] = np.inf, False
    return rows[~is_penalised]


def typical_change(changes: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """For each column, the mean size of the changes that are neither zero nor outliers."""
    sizes = np.sort(np.where(abs(changes) > 0, abs(changes), np.inf), axis=0)
    if not len(sizes):
        return otherwise
    is_finite = sizes < np.inf
    may_be_outlier = np.arange(len(sizes))[:, None] > is_finite.sum(axis=0) // 10
    follows_gap = may_be_outlier & (sizes / _OUTLIER > np.roll(sizes, 1, axis=0))
    counted = is_finite & ~np.logical_or.accumulate(follows_gap)
    means = np.where(counted, sizes, 0.0).sum(axis=0) / np.maximum(counted.sum(axis=0), 1)
    return np.where(means > 0, means, otherwise)
