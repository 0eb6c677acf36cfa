"""The front as the proposers see it: its gaps, regions to aim at, and what has been added to it."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from mosad._state import State, warped_values

#: A region is this share of a front of two objectives, and half as much of one of three.
_WIDTH = 0.2
#: With three objectives, the unit of each is this share of its range.
_UNIT = 0.3
#: This share of the aims are at an end of the front. The other objectives then count so many times
#: less than at the front's average slope.
_ENDS, _END_SLOPE = 0.17, 30.0
#: How sharply a goal's contours bend, by the number of objectives; see `goal_values`.
_BENDS = {2: 0.5, 3: 2.0}
_STRAIGHT = 1e-6


class Goal(NamedTuple):
    """A point near the front, with the members of the archive that are around it."""

    members: np.ndarray
    target: np.ndarray
    units: np.ndarray  # of the objectives; they set the slope of the contours at the target
    bend: float


class Front:
    """Members of the archive, in the order of their first objective."""

    def __init__(self, s: State, archive: np.ndarray) -> None:
        self.rows = archive[archive[:, s.n].argsort()]
        self.columns = self.rows[:, s.n : s.n + s.m].T.copy().clip(-1e300, 1e300)
        self.warped = warped_values(s, self.columns.T).T if s.warped else None
        ranges = self.columns.max(axis=1) - self.columns.min(axis=1)
        self.ranges = np.where(ranges > 0, ranges, 1 / s.inverse_scale)

    def gaps(self) -> np.ndarray:
        """With two objectives, the area between each member and the next, as a share of them all.

        Where the scales are warped, those and the linear ones have an equal say.
        """
        areas = _areas(self.columns)
        return areas if self.warped is None else (areas + _areas(self.warped)) / 2

    def goal(self, place: float, rng: np.random.Generator) -> Goal:
        """The goal at a place from 0 to 1. The first and the last places are ends of the front."""
        m, place = len(self.ranges), (place - _ENDS / 2) / (1 - _ENDS)
        goal = self._on_curve(place) if m == 2 else self._on_surface(rng.dirichlet(np.ones(m)))
        if 0 <= place <= 1:
            return goal
        j = int(place > 1) if m == 2 else rng.integers(m)
        units = np.maximum(goal.units, _END_SLOPE * (goal.units[j] / self.ranges[j]) * self.ranges)
        units[j] = goal.units[j]
        members = self.rows[self.columns[j].argsort()[: len(goal.members)]]
        return Goal(members, goal.target, units, _STRAIGHT)

    def _on_curve(self, place: float) -> Goal:
        first, last = 0, len(self.rows) - 1
        if last > 1:
            # The best places for points are even in the square roots of the areas between them.
            lengths = np.sqrt(self.gaps())
            places = np.cumsum(0.7 * lengths / lengths.sum() + 0.3 / last)
            first, end = np.searchsorted(places[:-1], [place - _WIDTH / 2, place + _WIDTH / 2])
            last = end + 1
        one, other = self.columns[:, first], self.columns[:, last]
        units = np.where(one != other, abs(one - other), self.ranges)
        return Goal(self.rows[first : last + 1], (one + other) / 2, units, _BENDS[2])

    def _on_surface(self, direction: np.ndarray) -> Goal:
        least = self.columns.min(axis=1)
        scaled = (self.columns - least[:, None]) / self.ranges[:, None]
        lengths = (scaled / direction[:, None]).max(axis=0)
        distances = np.square(scaled - scaled[:, [lengths.argmin()]]).sum(axis=0)
        members = self.rows[distances.argsort()[: max(int(_WIDTH / 2 * len(self.rows)), 3)]]
        target = least + self.ranges * (direction * lengths.min())
        return Goal(members, target, _UNIT * self.ranges, _BENDS[3])


def goal_values(
    columns: np.ndarray, targets: np.ndarray, units: np.ndarray, bends: np.ndarray
) -> np.ndarray:
    """A smooth maximum of the objectives' distances from each target, by goal and solution.

    With no bend it is a weighted sum, which is easy to minimise but reaches no concave part of a
    front. With a sharp one it is the Tchebycheff function, whose ridge is slow to follow.

    Args:
        columns: The objectives, by objective, goal and solution.
    """
    with np.errstate(over="ignore"):
        offsets = (columns - targets.T[:, :, None]) * (bends / units.T)[:, :, None]
    offsets = np.maximum(np.minimum(offsets, 1e290), -1e290)
    values: np.ndarray = functools.reduce(np.logaddexp, offsets) / bends[:, None]
    return values


def archive_objectives(s: State) -> np.ndarray:
    """A copy of them."""
    return s.archive[: s.archive_count, s.n : s.n + s.m].copy()


def added_volumes(s: State, before: np.ndarray, *groups: np.ndarray) -> np.ndarray:
    """The hypervolume that each group of objective values adds to an earlier front.

    With many objectives or a preference, it is the mean fall in some subproblems' best values.
    """
    import moocore

    with np.errstate(over="ignore"):
        before, *later = (
            ((warped_values(s, F) - s.origin) * s.inverse_scale).clip(-1e6, 1e6)
            for F in (before, *groups)
        )
    if s.m > 3 or s.cone or s.m == 1:
        aims = np.maximum(s.directions.T[: s.size : 1 + s.size // 64], 0.01)
        old, *new = (
            (F[:, None] / aims).max(axis=2).min(axis=0, initial=1e9) for F in (before, *later)
        )
        return np.asarray(np.maximum(old - new, 0).mean(axis=1))
    reference = np.minimum(np.vstack(later).max(axis=0), 2.0) + 0.1
    volumes = [moocore.hypervolume(np.vstack([before, F]), ref=reference) for F in later]
    added: np.ndarray = np.subtract(volumes, moocore.hypervolume(before, ref=reference)).clip(0)
    return added


def _areas(columns: np.ndarray) -> np.ndarray:
    spans = abs(columns[:, -1:] - columns[:, :1])
    widths, heights = abs(np.diff(columns)) / np.where(spans > 0, spans, 1.0)
    areas: np.ndarray = widths * heights + 1e-300
    return areas / float(areas.sum())
