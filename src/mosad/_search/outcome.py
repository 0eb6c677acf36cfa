"""The population and the front of a search that has absorbed all its results."""

from __future__ import annotations

import numpy as np

from mosad._anneal.preference import preferred
from mosad._front import selection
from mosad._search.search import Search
from mosad._state import NUMBER, UNSCORED, VIOLATION, warped_values


def population(search: Search) -> np.ndarray:
    """The rows of the subproblems' best solutions, without those that have no objectives."""
    s, repeats = search.state, search.repeats
    best = s.best[(s.best[:, NUMBER] != 0) & (s.best[:, VIOLATION] < UNSCORED)]
    if repeats and len(best):
        estimates = {row[NUMBER]: row for row in repeats.estimates(s)[0]}
        best = np.array([estimates.get(row[NUMBER], row) for row in best])
    return best


def non_dominated(search: Search) -> np.ndarray:
    """The rows that violate least and that no other dominates, sorted as the user sees them."""
    s = search.state
    kept = [s.archive[: s.archive_count], s.extreme_points] if s.archive_count else []
    rows = np.vstack([population(search), *kept])
    rows = rows[rows[:, VIOLATION] < UNSCORED]
    if len(rows) and search.repeats and search.repeats.matters:
        rows = search.repeats.front(s)
    return _sorted_front(search, rows)


def archive_and_front(search: Search) -> tuple[np.ndarray, np.ndarray]:
    """The non-dominated rows, and those that best stand for them or for the preferred part.

    A full archive keeps one of any solutions that lie close together, and so may have passed over
    one that beats a member. The history still has it, and it takes that member's place.
    """
    s, archive = search.state, non_dominated(search)
    if not len(archive):
        return archive, archive
    front, evaluated = _select(search, archive), search.history.rows
    if (
        not s.resolution
        or archive[0, VIOLATION]
        or search.plan.noisy
        or not search.history.keeps_latest
        or not (search.plan.settings._is_adaptive or search.plan.surrogate)
    ):
        return archive, front
    while len(better := _better_rows(search, evaluated, front)):
        archive = _sorted_front(search, np.vstack([archive, better]))
        size, front = len(front), _sorted_front(search, np.vstack([front, better]))
        if len(front) == size:
            break
        front = _select(search, archive)
    return archive, front


def _better_rows(search: Search, evaluated: np.ndarray, front: np.ndarray) -> np.ndarray:
    """For each solution that a feasible evaluation dominates, the best such evaluation."""
    s = search.state
    objectives = slice(s.n, s.n + s.m)
    places = selection.dominating_rows(s, evaluated, front[:, objectives])
    better = evaluated[places]
    better[:, objectives] *= s.sign
    return better


def _sorted_front(search: Search, rows: np.ndarray) -> np.ndarray:
    s = search.state
    if not len(rows):
        return rows
    rows = rows[rows[:, VIOLATION] == rows[:, VIOLATION].min()]
    rows = rows[selection.non_dominated(rows[:, s.n : s.n + s.m])]
    return rows[np.lexsort((rows[:, s.n : s.n + s.m] * s.sign).T[::-1])]


def _select(search: Search, rows: np.ndarray) -> np.ndarray:
    s, count = search.state, search.plan.points or len(rows)
    scale = s.inverse_scale if s.normalise and not s.sampling else None
    rows = rows[preferred(s, rows, count)]
    return rows[selection.select(warped_values(s, rows[:, s.n : s.n + s.m]), count, scale)]
