"""The rules that rank the designs of a front: the knee, weights, and two for hoped-for values."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mosad._analysis.view import scaled, signs_of
from mosad._errors import InputError, real_number, refuse_unknown
from mosad._front.warps import Evidence, fit_warps
from mosad._state import interpolate

# In scaled units: a knee's sum lies this far below that of every end of the front...
_LEAST_BULGE = 0.05
# ...and none of its objectives is nearer than this to its worst.
_LEAST_MARGIN = 0.2
_TIE_BREAK = 1e-9
# A handful of points does not show that a scale should be warped.
_CLEAR = Evidence(points=5)


@dataclass(frozen=True)
class Rule:
    """How to choose: "compromise", "weights", "prefer" or "beat".

    Attributes:
        signs: The factors that make every objective one to minimise.
        values: A weight or a minimised hope for each objective, with NaN for one left out.
    """

    name: str
    signs: np.ndarray
    values: np.ndarray

    @classmethod
    def read(cls, objectives: dict[str, str], **given: Any) -> Rule:
        """The rule that `pick`'s keywords ask for."""
        signs, names = signs_of(objectives), [key for key in given if given[key] is not None]
        if len(names) > 1:
            raise InputError(
                f"Give {names[0]} or {names[1]}, not both. To rule designs out, use where."
            )
        if not names:
            return cls("compromise", signs, np.ones(len(signs)))
        values = _by_objective(names[0], given[names[0]], list(objectives))
        if names[0] != "weights":
            return cls(names[0], signs, values * signs)
        weights = np.nan_to_num(values)
        if weights.min() < 0 or not weights.any():
            raise InputError(
                f"weights must be at least 0, and not all 0, but they are {given['weights']!r}. "
                "A maximised objective takes a positive weight too."
            )
        return cls("weights", signs, np.where(weights > 0, weights / weights.max(), np.nan))

    @property
    def counted(self) -> np.ndarray:
        """Which objectives matter to this rule."""
        return ~np.isnan(self.values)

    def meets_hopes(self, F: np.ndarray) -> np.ndarray:
        """Which rows are at least as good as every hoped-for value."""
        return np.all(~(F * self.signs > self.values), axis=1)

    def rank(self, F: np.ndarray) -> tuple[np.ndarray, str]:
        """A cost for each row of a front, and the reason for choosing the row of least cost.

        The whole front sets the scales, so a limit that the choice already meets does not move it.
        They are warped as in the search, where an objective has a gap or spans orders of magnitude.
        """
        front = F * self.signs
        warps = fit_warps(front, _CLEAR) if len(front) > _CLEAR.points else None

        def measured(rows: np.ndarray) -> np.ndarray:
            return scaled(rows, front) if warps is None else interpolate(*warps, rows)

        points = measured(front)
        if self.name == "compromise":
            costs, reason = _compromise(points)
        elif self.name == "weights":
            # Tchebycheff's, as in Eq. 2: a weighted sum reaches only the ends of a concave front.
            costs = (points * np.nan_to_num(self.values)).max(axis=1)
            reason = "the best for these weights"
        elif self.name == "prefer":
            costs = np.sqrt(np.nansum((points - measured(self.values[None])) ** 2, axis=1))
            reason = "the nearest to the hoped-for values"
        else:
            # Wierzbicki's achievement function. A constant objective has no margin to compare.
            varies = self.counted & (np.ptp(points, axis=0) > 0)
            misses = (points - measured(self.values[None]))[:, varies]
            costs = misses.max(axis=1) if varies.any() else np.zeros(len(points))
            reason = "the one that beats the hoped-for values by the widest margin"
        return costs + _TIE_BREAK * points.sum(axis=1), reason

    def choose(self, F: np.ndarray, rows: np.ndarray | None = None) -> tuple[int, str]:
        """The index of the chosen row, which is one of `rows`, and the reason."""
        costs, reason = self.rank(F)
        rows = np.arange(len(F)) if rows is None else rows
        best = int(rows[costs[rows].argmin()])
        if self.name == "beat" and not self.meets_hopes(F[[best]])[0]:
            reason = "the one that misses the hoped-for values least, as none meets them all"
        if len(F) == 1:
            return best, "the best design" if F.shape[1] == 1 else "the only design"
        if len(rows) == len(F):
            return best, reason
        if self.name == "compromise" and best != costs.argmin():
            reason = "the best compromise"
        return best, f"{reason} ({len(rows):,} of {len(F):,} within the limits)"


def _compromise(points: np.ndarray) -> tuple[np.ndarray, str]:
    """The knee bulges farthest towards the ideal. A flat or concave front has none."""
    sums = points.sum(axis=1)
    knee, ends = sums.argmin(), points[:, np.ptp(points, axis=0) > 0].argmin(axis=0)
    bulges = len(ends) and sums[knee] < sums[ends].min() - _LEAST_BULGE
    if bulges and points[knee].max() <= 1 - _LEAST_MARGIN:
        return sums, "the knee of the front"
    return points.max(axis=1), "the most balanced design, as the front has no knee"


def _by_objective(what: str, given: Any, names: list[str]) -> np.ndarray:
    """A number for each objective, with NaN where none is given."""
    if hasattr(given, "keys"):
        by_name: Mapping[str, Any] = dict(given)
        refuse_unknown(by_name, names, f"objective in {what}:")
        given = [by_name.get(name) for name in names]
    values = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(values, list | tuple) or len(values) != len(names):
        raise InputError(
            f"{what} must have a value for each of {', '.join(names)}, or give them by name, "
            f"but it is {given!r}."
        )
    if all(value is None for value in values):
        raise InputError(f"{what} holds no value. Give one for some objective, or leave it out.")
    return np.array(
        [math.nan if v is None else real_number(f"each value of {what}", v) for v in values]
    )
