"""Telling when a search has stopped making progress."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from mosad._anneal.weights import spread_weights
from mosad._proposers.discrete import DiscreteChains
from mosad._search.allocator import Allocator
from mosad._state import violation_of

#: Progress is a gain of this share of the front's range, on average over all directions.
_NOTICEABLE = 2e-4
#: A search that stalls with stages still to come gets so many times the patience for them.
_GRACE = 4


@dataclass
class Stagnation:
    """The front as it was at the last progress. It is compared a few times each `patience`."""

    reached: bool = False
    checked_at: int = 0
    improved_at: int = 0
    violation: float = math.inf
    front: list[list[float]] = field(default_factory=list)

    def update(self, allocator: Allocator, patience: int) -> None:
        """Look at the state after a batch."""
        s, chains = allocator.state, allocator.find(DiscreteChains)
        if s.sampling or s.n_evals - self.checked_at < max(patience // 4, s.size):
            return
        self.checked_at = s.n_evals
        rows = np.vstack([s.best, s.archive[: s.archive_count]])
        violation = float(violation_of(rows).min())
        front = rows[violation_of(rows) == violation, s.n : s.n + s.m]
        less_infeasible = violation < 0.99 * self.violation
        first = allocator.history.rows[:20, s.n]
        if less_infeasible or (
            violation == 0 and gain(np.array(self.front), front, first) > _NOTICEABLE
        ):
            self.improved_at, self.violation, self.front = s.n_evals, violation, front.tolist()
        has_stalled = s.n_evals - self.improved_at >= patience
        self.reached = has_stalled and not (
            chains and chains.hurry(allocator.history, _GRACE * patience)
        )


def gain(before: np.ndarray, after: np.ndarray, first: np.ndarray) -> float:
    """The fall in the R2 indicator: the mean, over even weights, of the best Tchebycheff value.

    Args:
        first: The run's first values of the first objective. A single objective has no front to
            give it a scale. Its fall is a share of its size or, if that is less, of their spread.
    """
    if before.shape[1] == 1:
        first = first[np.isfinite(first)].clip(-1e100, 1e100)
        spread = float(first.std()) if len(first) else 0.0
        size = max(min(abs(after.min()), spread or np.inf), 1e-9 * spread, 1e-300)
        return float(np.clip((before.min() / 2 - after.min() / 2) / size * 2, 0, 1))
    both = np.vstack([before, after]) / 2  # The range of the largest floats would overflow.
    extent = np.ptp(both, axis=0)
    scaled = (both - both.min(axis=0)) / np.where(extent > 0, extent, 1.0)
    values = np.array([(scaled * w).max(axis=1) for w in spread_weights(100, both.shape[1])])
    old = values[:, : len(before)].min(axis=1)
    return float((old - values.min(axis=1)).mean())
