"""Which evaluations the cheap models learn from, and how distances between designs are measured.

A wide neighbourhood has the front, the latest rows and a spread of the rest, and weighs each input
by how much the outputs depend on it. A local one has only the rows nearest to the front, and takes
its shape from the best of them, so that it follows a narrow valley.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mosad._proposers.models.encoding import farthest_first, squared_distances
from mosad._proposers.models.situation import Situation

#: The rows are about three quarters of what two full quadratics need, within these limits.
_FEWEST_ROWS, _MOST_ROWS = 150, 350
#: A crowd of rows says no more than one, so each cell of a grid keeps one. These bound its size.
_CELLS = (0.002, 0.07)
#: The share of a wide neighbourhood that is spread over the space.
_SPREAD = 0.15
#: What is added to each variance of a local one, as a share of itself and of their mean.
_ROUNDER = 1e-3


class Neighbourhood(NamedTuple):
    """Indices of rows, a metric for `RadialModels`, and the correlations of promising steps."""

    rows: np.ndarray
    metric: np.ndarray
    correlations: np.ndarray


def neighbourhood(
    X: np.ndarray,
    scaled: np.ndarray,
    situation: Situation,
    relevance: np.ndarray | None,
    rng: np.random.Generator,
) -> Neighbourhood:
    """A wide one or, without `relevance`, a local one.

    Args:
        X, scaled: The inputs of each observation, and its objectives as the frame scales them.
    """
    d, rows = X.shape[1], np.flatnonzero(situation.usable.all(axis=1))
    most = int(np.clip(0.75 * (d + 1) * (d + 2), _FEWEST_ROWS, _MOST_ROWS))
    is_best, is_chosen = np.zeros((2, len(X)), dtype=bool)
    chosen = rng.permutation(situation.best)[: most // 3]
    is_best[situation.best] = is_chosen[chosen] = True
    if len(rows) > most:
        order = rows[::-1][np.argsort(~is_best[rows[::-1]], kind="stable")]
        cells = np.floor(X[order] / np.exp(rng.uniform(*np.log(_CELLS))) + rng.random(d))
        firsts = np.unique(cells @ rng.random(d), return_index=True)[1]
        rows = np.sort(order[firsts]) if len(firsts) > most // 2 else rows
    is_spare = (is_best & ~is_chosen)[rows]  # The front would otherwise take all the room.

    if relevance is None:
        columns = scaled[rows].T.copy()
        behind = (columns[:, None] - scaled[chosen].T.copy()[:, :, None]).min(axis=0).max(axis=0)
        behind[is_spare | ~situation.valid[rows]] = np.inf
        top = rows[np.argsort(behind, kind="stable")[: max(min(most // 2, len(rows) // 3), 2)]]
        covariance = np.cov(X[top].T).reshape(d, d)
        covariance += np.diag(_ROUNDER * (covariance.diagonal() + covariance.trace() / d) + 1e-24)
        metric, widths = (
            np.linalg.inv(np.linalg.cholesky(covariance)).T,
            covariance.diagonal() ** 0.5,
        )
        correlations = covariance / np.outer(widths, widths)
    else:
        metric, correlations = np.diag(relevance), np.eye(d)

    if len(rows) > most:
        points, front = X[rows] @ metric, X[chosen] @ metric
        gaps = np.where(is_spare, np.inf, squared_distances(points, front).min(axis=1))
        if relevance is not None:
            gaps[-most // 3 :] = gaps[farthest_first(points, front, int(_SPREAD * most))] = 0
        rows = rows[np.argsort(gaps, kind="stable")[:most]]
    return Neighbourhood(rows, metric, correlations)
