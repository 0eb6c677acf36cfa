"""Indicators for fronts from any tool, all against one reference point and one reference front."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mosad._analysis.indicators.measures import hypervolume, igd, igd_plus
from mosad._analysis.view import signs_of
from mosad._errors import InputError

_MARGIN = 0.1


@dataclass(frozen=True)
class Scores:
    """A row of indicators for each front, and the reference point in the user's signs."""

    rows: list[dict[str, Any]]
    reference_point: list[float]
    reference_size: int


def score(
    fronts: Sequence[np.ndarray],
    objectives: dict[str, str],
    reference_point: Sequence[float] | None = None,
    true_front: np.ndarray | None = None,
    *,
    normalise: bool = False,
) -> Scores:
    """Score each front's non-dominated rows. All values are in the user's signs.

    Args:
        reference_point: By default, the worst value of each objective and a tenth of its range
            more: over the true front if there is one, and else over all the fronts.
        true_front: By default, the non-dominated points of all the fronts together.
        normalise: Scale each objective to run from 0 to 1 over the same points.
    """
    signs = signs_of(objectives)
    kept = [_non_dominated(F * signs) for F in fronts]
    targets = None if true_front is None else true_front * signs
    extent = np.vstack(kept) if targets is None else targets
    if targets is None and len(fronts) > 1:  # A front alone is no measure of itself.
        targets = _non_dominated(extent)
    best, worst = extent.min(axis=0), extent.max(axis=0)
    span = np.where(worst > best, worst - best, 1.0)
    reference = worst + _MARGIN * span
    if reference_point is not None:
        reference = _checked_reference(reference_point, objectives) * signs

    def scale(values: np.ndarray) -> np.ndarray:
        return (values - best) / span if normalise else values

    rows = []
    for given, points in zip(fronts, map(scale, kept), strict=True):
        volume = hypervolume(points, scale(reference))
        row = {"points": len(given), "non_dominated": len(points), "hypervolume": float(volume)}
        row["hypervolume_is_exact"] = volume.exact
        if targets is not None:
            row["igd"] = igd(points, scale(targets))
            row["igd_plus"] = igd_plus(points, scale(targets))
        rows.append(row)
    return Scores(rows, (reference * signs).tolist(), 0 if targets is None else len(targets))


def _non_dominated(F: np.ndarray) -> np.ndarray:
    import moocore

    return F[moocore.is_nondominated(F)]


def _checked_reference(values: Sequence[float], objectives: dict[str, str]) -> np.ndarray:
    if len(values) not in (1, len(objectives)):
        raise InputError(
            f"The reference point has {len(values)} values, but the objectives are "
            f"{', '.join(objectives)}. Give one value for each, or one for all."
        )
    return np.array(values, dtype=float)
