"""The report's charts of how the search went."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mosad._analysis.indicators.measures import igd_plus
from mosad._analysis.view import RunView, sample, scaled

#: A chart of fewer points shows no course, and is left out.
FEWEST_POINTS = 8
_MOST_TARGETS = 1_000
_POPULATION = (
    "How far the population was from the final front (IGD+, scaled). "
    "If it is still falling at the end, more budget should help."
)
_BEST_SO_FAR = (
    "How far the best designs so far were from the final front (IGD+, scaled). It always ends at "
    "0. If it falls steeply until the end, more budget should help."
)
_BEST_VALUE = (
    "The best feasible value so far. If it still moves at the end, more budget should help."
)
# Each chart's title and caption, by its column of the history.
_ANNEALING = {
    "temperature": ("Temperature", "The higher it is, the more often a worse design is taken."),
    "acceptance": ("Acceptance rate", "The share of new designs that the search moved to."),
}
_TROUBLE = {
    "violation": ("Constraint violation", "The least so far; 0 is feasible."),
    "n_failed": ("Failed evaluations", "The number so far."),
}


def charts(
    view: RunView, snapshots: Sequence[tuple[int, np.ndarray]], *, of_population: bool
) -> list[dict[str, Any]]:
    """Each chart's title, caption and points.

    Args:
        snapshots: Evaluations made, with the objective values of the population at that moment or,
            if the annealer hardly ran, of all the feasible designs until then.
    """
    caption = _POPULATION if of_population else _BEST_SO_FAR
    found: list[tuple[str, str, Iterable[Any]]] = [
        ("Convergence", caption, _distances(view, snapshots))
    ]
    for name, words in ((_ANNEALING if of_population else {}) | _TROUBLE).items():
        if name in _ANNEALING or view.history[name].any():
            found.append((*words, zip(view.history["n_evals"], view.history[name], strict=True)))
    drawn: list[dict[str, Any]] = []
    if len(view.course) > 2:
        title = f"Progress of {view.columns[0].label}"
        drawn.append(
            {"title": title, "caption": _BEST_VALUE, "points": view.course, "isValue": True}
        )
    for title, caption, points in found:
        finite = [[int(x), float(y)] for x, y in points if math.isfinite(y)]
        if len(finite) >= FEWEST_POINTS and len({y for _, y in finite}) > 1:
            drawn.append({"title": title, "caption": caption, "points": finite})
    return drawn


def _distances(
    view: RunView, snapshots: Sequence[tuple[int, np.ndarray]]
) -> list[tuple[int, float]]:
    if len(view.F) < 2:  # One design gives the objectives no scale.
        return []
    logs = [column.log for column in view.columns]

    def minimised(F: np.ndarray) -> np.ndarray:
        return np.where(logs, np.log(np.maximum(F, 1e-300)), F) * view.signs

    front = minimised(view.F)
    targets = sample(scaled(front, front), _MOST_TARGETS)
    return [(n, igd_plus(scaled(minimised(F), front), targets)) for n, F in snapshots if len(F)]
