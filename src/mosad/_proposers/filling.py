"""Filling the gaps in a front of two objectives, late in the run.

The best designs lie along a curve, and the archive's members are scattered about it. A design that
is interpolated between the means of some members on each side is nearer to the curve than they are.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from mosad._front.regions import Front
from mosad._proposers.axes import Axes
from mosad._proposers.base import Designs, Proposer, Turn, no_array
from mosad._proposers.models.proposer import ALL_BY_PROCESSES
from mosad._state import NO_REVIEW, SHARED

if TYPE_CHECKING:
    from mosad._search.history import History

#: The share of a stage from which gaps are filled.
_FROM = 0.75
#: Each design draws one of these numbers of members for each side, and one of these multiples of
#: the members' own scatter.
_SIDES, _SCATTERS = np.array([1, 3, 9]), np.array([0.0, 0.5, 1.0])
#: The designs are made so many at a time, or a batch of them, and a turn is so many such lots.
_LOT, _TURN = 16, 2


@dataclass
class Filling(Proposer):
    """The designs that have been made, and not yet handed out."""

    name = "gap filling"
    treatment = SHARED

    waiting: np.ndarray = field(default_factory=no_array)

    def turn(self, history: History) -> Turn | None:
        s = history.state
        is_modelled = history.has_models and history.length <= ALL_BY_PROCESSES
        if s.m not in (0, 2) or not history.axes.n or history.is_easy or is_modelled:
            self.due = NO_REVIEW
        elif (
            s.n_evals < history.at(_FROM)
            or s.sampling
            or s.archive_count < 4
            or s.archive_violation
        ):
            self.due = max(history.at(_FROM), s.n_evals + 5 * s.size)
        else:
            self.waiting = np.zeros(0)
            return Turn(weight=1, length=_TURN * max(_LOT, s.size), tolerance=1.5)
        return None

    def propose(self, history: History, count: int, rng: np.random.Generator) -> Designs | None:
        if not len(self.waiting):
            if len((front := history.front()).rows) < 4:
                return None
            self.waiting = _designs(
                history.axes, front, max(_LOT, history.state.size), history.state.n, rng
            )
        genes, self.waiting = self.waiting[:count], self.waiting[count:]
        return Designs(genes)


def _designs(axes: Axes, front: Front, count: int, n: int, rng: np.random.Generator) -> np.ndarray:
    """Designs in gaps that are drawn by their areas. Unordered genes are those of a neighbour."""
    areas = front.gaps()
    lengths, last = np.sqrt(areas), len(areas)
    places = np.concatenate([[0.0], lengths.cumsum()])
    # Each row is a design's point in the box, and its place along the front.
    rows = np.column_stack([axes.points(front.rows), places])
    sums = np.vstack([np.zeros(axes.n + 1), rows.cumsum(axis=0)])

    gaps = np.searchsorted(areas.cumsum()[:-1], (rng.permutation(count) + rng.random()) / count)
    wanted = places[gaps] + lengths[gaps] * rng.uniform(0.25, 0.75, count)
    sides, scatters = rng.integers(3, size=(2, count))
    sides, scatters = _SIDES[sides], _SCATTERS[scatters] * rng.standard_normal(count)
    near, wide = (_between(sums, gaps + 1, gaps + 1, k, wanted) for k in (sides, 2 * sides))
    # A chord cuts the curve's corner, and one twice as long by four times as much.
    points = near + (sides > 1)[:, None] * (near - wide) / 3
    others = (gaps + (sides + 4) * rng.standard_normal(count)).round().astype(int).clip(1, last - 1)
    errors = rows[others] - _between(sums, others, others + 1, sides, places[others])
    points += scatters[:, None] * errors
    return axes.designs(points[:, :-1], front.rows[gaps + rng.integers(2, size=count), :n])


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
