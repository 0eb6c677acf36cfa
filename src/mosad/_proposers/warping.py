"""When the objectives' scales are warped, and what that changes; see `_front/warps.py`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from mosad._front.warps import Evidence, fit_warps
from mosad._proposers.base import Method, no_array
from mosad._state import NO_REVIEW, VIOLATION, State, interpolate

if TYPE_CHECKING:
    from mosad._search.history import History

# A front that is far from converged often looks lopsided, so for a share of the budget the evidence
# must be strong. Scales that are warped already should not change back on a near thing.
_STRONG, _STRONG_UNTIL, _WEAK = Evidence(300.0, 1e-4, 3), 0.4, Evidence(flat=0.015)
# The first so many results show what values are ordinary.
_SAMPLE = 64
# As the run goes on, the steps between reviews grow from the first figure to the second.
_SOON, _SELDOM = 5, 120


@dataclass
class Warping(Method):
    """When the scales are next reviewed, as a count of evaluations."""

    name = "warped scales"

    sample: np.ndarray = field(default_factory=no_array)  # the first results' objectives

    def review(self, history: History, batch: np.ndarray) -> None:
        """Fit the warps to the archive, and bring the state into line with them."""
        s = history.state
        if s.sampling:
            return
        if s.cone or s.m == 1:  # The archive is being narrowed to a preferred part, or is a point.
            self.due = NO_REVIEW
            return
        steps, is_sampling = s.n_evals // s.size, len(self.sample) < _SAMPLE
        if is_sampling:
            new = batch[batch[:, VIOLATION] < np.inf, s.n : s.n + s.m]
            self.sample = np.vstack([self.sample.reshape(-1, s.m), new])
        if not is_sampling and not s.warped and _looks_even(s):
            steps *= 2
        else:
            self._fit(s)
            steps //= 6 if s.warped else 2
        steps = min(max(steps, _SOON), _SELDOM) if len(self.sample) >= _SAMPLE else 1
        self.due = s.n_evals + steps * s.size

    def _fit(self, s: State) -> None:
        objectives, count = slice(s.n, s.n + s.m), s.archive_count
        front = s.archive[:count, objectives]
        ends = s.extreme_points[:, objectives]
        front = np.vstack([front, ends[ends.diagonal() < front.min(axis=0, initial=np.inf)]])
        others = s.best[s.best[:, VIOLATION] <= s.archive_violation, objectives]
        is_early = s.n_evals < _STRONG_UNTIL * min(s.horizon, 400 * s.size)
        evidence = _WEAK if s.warped else _STRONG if is_early else Evidence()
        ranges = None if s.warped else 1 / s.inverse_scale
        warps = fit_warps(front, evidence, others, self.sample, ranges)
        if not warps and not self.due:  # At first the front is too few points to tell.
            warps = fit_warps(np.vstack([front, self.sample]), evidence._replace(gap=np.inf))
        if warps or s.warped:
            if bool(warps) != s.warped:
                s.resolution = 0.0
            if warps:
                s.knots, s.heights = warps
                front, ranges = interpolate(*warps, front), np.ones(s.m)
            else:
                ranges = np.ptp(others if len(others) > 1 else front, axis=0)
                ranges = np.where(ranges > 0, ranges, np.ptp(s.knots, axis=1))
            s.warped, s.archive_is_due = bool(warps), True
            s.inverse_scale[:] = s.archive_scale[:] = 1 / np.clip(ranges, 1e-305, 1e305)
            s.archive_columns[:, :count] = front[:count].T


def _looks_even(s: State) -> bool:
    """A quick test that spares most fronts the rest: the ends are within the search's ranges, and
    each objective is well off its best at some point where any other is fairly poor."""
    ends = s.extreme_points[:, s.n : s.n + s.m]
    with np.errstate(over="ignore"):  # A penalty may be the largest float.
        if ((ends - s.ideal) * s.inverse_scale).max() > 3:
            return False
        scaled = (s.archive_columns[:, : s.archive_count].T - s.ideal) * s.inverse_scale
    low, high = (abs(scaled - middle) < 0.23 for middle in (0.27, 0.73))
    return bool(np.count_nonzero(low.T @ high) == s.m * (s.m - 1))
