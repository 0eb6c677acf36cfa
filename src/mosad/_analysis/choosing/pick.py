"""Choosing one row of a front: the knee, by weights, or nearest to an aspiration point."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mosad._analysis.summary import aligned, shortened, shown
from mosad._analysis.view import RunView, scaled
from mosad._anneal.state import interpolate
from mosad._anneal.warps import Evidence, fit_warps
from mosad._errors import InputError, real_number, refuse_unknown, suggest

# In scaled units: a knee's sum lies this far below that of every end of the front...
_LEAST_BULGE = 0.05
# ...and none of its objectives is nearer than this to its worst.
_LEAST_MARGIN = 0.2
_TIE_BREAK = 1e-9
# A handful of points does not show that a scale should be warped.
_CLEAR = Evidence(points=5)
_MOST_LINES = 40


@dataclass(frozen=True, eq=False, repr=False)
class Pick:
    """One design of a front. `pick["mass"]` gives any of its values by name.

    Attributes:
        index: Its row in `F`, `X`, `designs` and `to_frame()`, counted from 0.
        design: As the function received it.
        objectives: Its objective values by name.
        values: Its whole row by name: objectives, variables, constraints and other outputs.
        feasible: False where the run found nothing feasible.
        reason: Why it was chosen.
        evaluation: The number of its evaluation; None for a reused result, and in applications.
        folder: The simulator's folder for it, if the run kept that.
    """

    index: int
    design: Any
    objectives: dict[str, float]
    values: dict[str, Any]
    feasible: bool
    reason: str
    evaluation: int | None = None
    folder: Path | None = None

    def __getitem__(self, name: str) -> Any:
        if name not in self.values:
            raise KeyError(f"{name!r} is not among the values. {suggest(name, self.values)}")
        return self.values[name]

    def __repr__(self) -> str:
        rows = [[name, shortened(shown(value), 200)] for name, value in self.values.items()]
        lines = [f"Row {self.index}: {self.reason}."]
        lines += [f"  {line}" for line in aligned(rows[:_MOST_LINES], left=2)]
        if len(rows) > _MOST_LINES:
            lines.append(f"  ... and {len(rows) - _MOST_LINES:,} more")
        if len(rows) > _MOST_LINES or any(len(shown(v)) > 200 for v in self.values.values()):
            lines.append("For all of it, use --json (.values in Python).")
        if self.evaluation is not None:
            files = f" Its files are in {self.folder}" if self.folder else ""
            lines.append(f"It is evaluation {self.evaluation}.{files}")
        if not self.feasible:
            lines.append("It breaks the constraints: the run found no feasible design.")
        return "\n".join(lines)


def choose(
    view: RunView, weights: Any = None, prefer: Any = None, rows: np.ndarray | None = None
) -> tuple[int, str]:
    """The index of the chosen row, which is one of `rows`, and the reason.

    The whole front sets the scales, so a limit that the choice already meets does not move it. They
    are warped as in the search, where an objective has a gap or spans orders of magnitude.
    """
    if weights is not None and prefer is not None:
        raise InputError("Give weights or prefer, not both. To rule designs out, use where.")
    front = view.F * view.signs
    warps = fit_warps(front, _CLEAR) if len(front) > _CLEAR.points else None

    def measured(F: np.ndarray) -> np.ndarray:
        return scaled(F, front) if warps is None else interpolate(*warps, F)

    points = measured(front)
    if weights is not None:
        costs, reason = _weighted(points, _weights(weights, view)), "the best for these weights"
    elif prefer is not None:
        aspiration = measured(_by_objective("prefer", prefer, view)[None] * view.signs)
        costs = np.sqrt(np.nansum((points - aspiration) ** 2, axis=1))
        reason = "the nearest to the hoped-for values"
    else:
        costs, reason = _compromise(points)
    costs = costs + _TIE_BREAK * points.sum(axis=1)
    if rows is None or len(rows) == len(points):
        return int(costs.argmin()), reason if len(points) > 1 else "the only design"
    best = int(rows[costs[rows].argmin()])
    if weights is None and prefer is None and best != costs.argmin():
        reason = "the best compromise"
    return best, f"{reason} ({len(rows):,} of {len(points):,} within the limits)"


def _compromise(points: np.ndarray) -> tuple[np.ndarray, str]:
    """The knee bulges farthest towards the ideal. A flat or concave front has none."""
    sums = points.sum(axis=1)
    knee, ends = sums.argmin(), points[:, np.ptp(points, axis=0) > 0].argmin(axis=0)
    bulges = len(ends) and sums[knee] < sums[ends].min() - _LEAST_BULGE
    if bulges and points[knee].max() <= 1 - _LEAST_MARGIN:
        return sums, "the knee of the front"
    return points.max(axis=1), "the most balanced design, as the front has no knee"


def _weighted(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    # Tchebycheff's, as in Eq. 2: a weighted sum could reach only the ends of a concave front.
    return (points * weights).max(axis=1)


def _weights(given: Any, view: RunView) -> np.ndarray:
    weights = np.nan_to_num(_by_objective("weights", given, view))
    if weights.min() < 0 or not weights.any():
        raise InputError(
            f"weights must be at least 0, and not all 0, but they are {given!r}. "
            "A maximised objective takes a positive weight too."
        )
    return weights / weights.max()


def _by_objective(what: str, given: Any, view: RunView) -> np.ndarray:
    """A number for each objective, with NaN where none is given."""
    names = list(view.objectives)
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
