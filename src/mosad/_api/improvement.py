"""Whether a run's front was still moving when the run ended."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mosad._front.selection import non_dominated
from mosad._search.stagnation import gain
from mosad._state import NUMBER, VIOLATION

if TYPE_CHECKING:
    from mosad._api.result import Result

#: The front is compared with what it was before this share of the evaluations.
_RECENT = 0.2
#: It still improves if it has since gained this share of its range, averaged over all directions.
IMPROVING = 1e-3
_FEWEST_TO_JUDGE, _MOST_TO_SORT = 10, 20_000


def recent_gain(result: Result) -> float | None:
    """The share of its range that the front has lately gained; None where it is too soon to say."""
    if not result.feasible or result.n_evals < _FEWEST_TO_JUDGE:
        return None
    if result._stored.metadata.get("is_exhausted"):
        return 0.0
    cut, signs = (1 - _RECENT) * result.n_evals, np.array(result._spec.signs(result.F.shape[1]))
    before, after = _feasible_before(result, int(cut)), result.archive.F
    if before is None:  # Two records of the population are compared instead.
        snapshots = result._snapshots()
        earlier = [F for n_evals, F in snapshots if n_evals <= cut]
        if not earlier or not len(snapshots[-1][1]):
            return None
        before, after = earlier[-1], snapshots[-1][1]
    if not len(before):
        return 1.0
    before, after = (F[non_dominated(F)] for F in (before * signs, after * signs))
    # A population, or a thinned archive, gives up some solutions as it takes on others.
    first = result._stored.arrays.get("sample", result._rows)[:20, result._space.n_genes]
    return max(gain(before, after, first) - gain(after, before, first), 0.0)


def _feasible_before(result: Result, count: int) -> np.ndarray | None:
    """F of the feasible ones among the first so many results, if all are kept and are exact."""
    if result._checkpoint is None or result.n_samples is not None or count > _MOST_TO_SORT:
        return None
    rows, n, m = result._checkpoint.arrays["history"], result._space.n_genes, result.F.shape[1]
    is_made = rows[:, NUMBER] > 0
    # The batch in hand may be missing from the rows. A full history has a gap in its numbers.
    if is_made.sum() < max(0.75 * count, 0.9 * rows[:, NUMBER].max(initial=0)):
        return None
    rows = rows[(is_made.cumsum() <= count) & (rows[:, VIOLATION] == 0)]
    rows = rows[(rows[:, NUMBER] > 0) | result._spec.allows(rows[:, :n])]
    low, high = result._spec.allowed_ends(result.G.shape[1])
    G = rows[:, n + m : VIOLATION]
    return rows[((low <= G) & (high >= G)).all(axis=1), n : n + m]


def course_of(result: Result) -> list[tuple[int, float]]:
    """With one objective: the best feasible value after each gain, and at the end."""
    if result.F.shape != (1, 1) or not result.feasible:
        return []
    (sign,), (name,) = result._spec.signs(1), result.objectives
    trail = getattr(result._checkpoint, "arrays", {}).get("trail", ())
    if len(trail) and result.n_samples is None:
        moments, values = np.maximum.accumulate(trail[:, 0].clip(0)), trail[:, 2]
    else:
        moments, values = result.history["n_evals"], sign * result.history[f"best_{name}"]
    is_known = np.isfinite(values)
    best = sign * np.minimum.accumulate(values[is_known])
    course = list(zip(moments[is_known].astype(int).tolist(), best.tolist(), strict=True))
    return [*course[:: len(course) // 500 + 1], (result.n_evals, float(result.F[0, 0]))]
