"""Filling the gaps in a front of two objectives, late in the run.

The best designs lie along a curve, and the archive's members are scattered about it. A design that
is interpolated between the means of some members on each side is nearer to the curve than they are.
Such batches alternate with the population's, which gets more of them while it gains more.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from mosad._anneal.adaptive import INTERPOLATED
from mosad._anneal.generations import generator, real_genes
from mosad._anneal.regions import Front, added_volumes, archive_objectives
from mosad._anneal.state import State
from mosad._anneal.strategy import no_array

#: The share of the budget from which gaps are filled.
_FROM = 0.75
#: Each design draws one of these numbers of members for each side, and one of these multiples of
#: the members' own scatter.
_SIDES, _SCATTERS = np.array([1, 3, 9]), np.array([0.0, 0.5, 1.0])
#: A batch of the population's that adds less hypervolume than this is not missed.
_NEGLIGIBLE = 1e-5


@dataclass
class Filling:
    """When the next batch is due, and what the last one gained."""

    due: int = 0
    rest: int = 1  # the population's batches between two of these
    is_out: bool = False  # the last batch was one of these
    gain: float = 0.0
    before: np.ndarray = field(
        default_factory=no_array
    )  # the archive's objectives at the last look

    def propose(self, s: State) -> bool:
        """Write a whole batch, if one is due. Returns False if none will ever be."""
        if s.m != 2 or s.aspiration.size or len(real_genes(s)) < s.free.size:
            return False
        if s.n_evals < int(_FROM * s.budget) or s.archive_count < 4 or s.archive_violation:
            self.due, self.before = max(int(_FROM * s.budget), s.n_evals + 5 * s.size), no_array()
            self.is_out = False
            return True
        now = archive_objectives(s)
        gain = added_volumes(s, self.before, now)[0] if len(self.before) else 0.0
        if self.is_out:
            self.gain, self.due = float(gain), s.n_evals + self.rest * s.size
        else:
            is_earning = self.gain + _NEGLIGIBLE >= gain / self.rest
            self.rest = max(self.rest // 2, 1) if is_earning else 2 * self.rest
            s.candidates[:, : s.n], s.operator[:] = _designs(s), INTERPOLATED
            self.due = s.n_evals + 1
        self.before, self.is_out = now, not self.is_out
        return True


def _designs(s: State) -> np.ndarray:
    """A batch of designs, in gaps that are drawn by their areas."""
    front, rng, count = Front(s), generator(s), s.size
    areas = front.gaps()
    lengths, last = np.sqrt(areas), len(areas)
    places = np.concatenate([[0.0], lengths.cumsum()])
    # Each row is a design's genes, as shares of their ranges, and its place along the front.
    widths = s.upper - s.lower
    rows = np.column_stack([(front.rows[:, : s.n] - s.lower) / np.where(widths, widths, 1), places])
    sums = np.vstack([np.zeros(s.n + 1), rows.cumsum(axis=0)])

    gaps = np.searchsorted(areas.cumsum()[:-1], (np.arange(count) + rng.random()) / count)
    wanted = places[gaps] + lengths[gaps] * rng.uniform(0.25, 0.75, count)
    sides, scatters = rng.integers(3, size=(2, count))
    sides, scatters = _SIDES[sides], _SCATTERS[scatters] * rng.standard_normal(count)
    near, wide = (_between(sums, gaps + 1, gaps + 1, k, wanted) for k in (sides, 2 * sides))
    # A chord cuts the curve's corner, and one twice as long by four times as much.
    designs = near + (sides > 1)[:, None] * (near - wide) / 3
    others = (gaps + (sides + 4) * rng.standard_normal(count)).round().astype(int).clip(1, last - 1)
    errors = rows[others] - _between(sums, others, others + 1, sides, places[others])
    designs += scatters[:, None] * errors
    genes: np.ndarray = np.clip(s.lower + designs[:, :-1] * widths, s.lower, s.upper)
    return genes


def _between(
    sums: np.ndarray, ends: np.ndarray, starts: np.ndarray, sides: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """Points on the lines from the mean of `sides` rows before `ends` to that of those from
    `starts` on. `sums` are the rows' running sums, and the last column is the place."""
    first, last = np.maximum(ends - sides, 0), np.minimum(starts + sides, len(sums) - 1)
    left = (sums[ends] - sums[first]) / (ends - first)[:, None]
    right = (sums[last] - sums[starts]) / (last - starts)[:, None]
    shares = (places - left[:, -1]) / np.maximum(right[:, -1] - left[:, -1], 1e-12)
    points: np.ndarray = left + shares[:, None] * (right - left)
    return points
