"""What has been evaluated so far, and what can be read from it without a model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from mosad._proposers.models.composition import Composition

#: Values are cut off here, so that their squares stay finite.
LARGEST = 1e100


@dataclass(frozen=True)
class Observations:
    """Everything evaluated so far, in order of arrival."""

    #: (N, n_genes). Rows outside the bounds are learnt from, but are no part of the front.
    genes: np.ndarray
    #: (N, m), all minimised. A row with NaN has failed, unless it is `unscored`.
    #: m may be 0 while nothing has succeeded.
    F: np.ndarray
    #: (N, k), the constrained outputs as the function gave them.
    G: np.ndarray
    #: (k, 2), the least and the most allowed, which may be infinite.
    limits: np.ndarray
    #: The preferred values, as minimised, with NaN for a free objective.
    aspiration: np.ndarray | None = None
    #: Where some columns of F and G are formulas: those, and the outputs behind them for each row.
    composition: Composition | None = None
    outputs: np.ndarray | None = None
    #: Which rows hold only some results, although nothing went wrong, as in a lab's sheet.
    is_partial: np.ndarray | bool = False


def pooled(seen: Observations) -> tuple[Observations, np.ndarray]:
    """Each design once, with the means of its samples, in the order of their last; and how many."""
    keys = (seen.genes * np.sqrt(2 + np.arange(seen.genes.shape[1]) / np.pi)).sum(axis=1)
    keys[~succeeded(seen)] = np.nan  # A failure has no values to average.
    _, last, design, counts = np.unique(keys[::-1], True, True, True, equal_nan=False)
    if len(counts) == len(keys):
        return seen, np.ones(len(keys))
    Y = np.hstack([seen.F, seen.G, *([] if seen.outputs is None else [seen.outputs])])
    sums, order = np.zeros((len(counts), Y.shape[1])), np.argsort(-last)
    np.add.at(sums, design, Y[::-1] / counts[design, None])
    F, G, outputs = np.hsplit(sums[order], np.cumsum([seen.F.shape[1], seen.G.shape[1]]))
    kept = len(keys) - 1 - last[order]
    is_partial = np.broadcast_to(seen.is_partial, len(keys))[kept]
    seen = replace(seen, genes=seen.genes[kept], F=F, G=G, outputs=outputs, is_partial=is_partial)
    return seen, counts[order]


def succeeded(seen: Observations) -> np.ndarray:
    """Which rows have all their values."""
    return np.isfinite(np.hstack([seen.F, seen.G])).all(axis=1) & bool(seen.F.shape[1])


def unscored(seen: Observations) -> np.ndarray:
    """Which rows lack values, but show that a limit is broken."""
    least, most = np.reshape(seen.limits, (-1, 2)).T
    is_broken = np.isfinite(seen.G) & ((least > seen.G) | (most < seen.G))
    return np.asarray(is_broken.any(axis=1) & ~succeeded(seen))


def violations(seen: Observations) -> np.ndarray:
    """How far each row is from feasible, with each constraint in units of its typical excess."""
    ok = succeeded(seen) | unscored(seen)
    total = np.where(ok, 0.0, np.inf)
    for values, (least, most) in zip(seen.G[ok].T, seen.limits, strict=True):
        values = values.clip(-LARGEST, LARGEST)
        excess = np.fmax(np.fmax(least - values, values - most), 0.0)
        if excess.any():
            total[ok] += excess / np.median(excess[excess > 0])
    return total


def usable_values(seen: Observations) -> np.ndarray:
    """Which objective and constraint values are neither of a failed evaluation nor penalties."""
    ok, partly, m = succeeded(seen), unscored(seen), seen.F.shape[1]
    Y = np.hstack([seen.F, seen.G])
    usable = np.zeros(Y.shape, dtype=bool)
    for j, column in enumerate(Y.T):
        least, most = seen.limits[j - m] if j >= m else (-np.inf, -np.inf)
        rows = ok | (((partly & (j >= m)) | seen.is_partial) & np.isfinite(column))
        y = column[rows].clip(-LARGEST, LARGEST)
        usable[rows, j] = ~(is_penalty(y) & (y > most) | is_penalty(-y) & (y < least))
    return usable


def is_penalty(y: np.ndarray) -> np.ndarray:
    """Which values stand for "no good": those beyond a gap that dwarfs the range of the rest.

    A value that repeats, where others seldom do, needs a smaller gap.
    """
    values, counts = np.unique(y, return_counts=True)
    if len(values) < 4:
        return np.zeros(len(y), dtype=bool)
    gaps = np.diff(values)[2:] / (values[2:-1] - values[0])
    cut = gaps > 1e4
    mostly_distinct = len(values) > max((len(y) - counts[-1]) / 2, 5)
    cut[-1] |= gaps[-1] > 5 and counts[-1] > 1 and mostly_distinct
    # The few best of an output that spans orders of magnitude can also lie below a wide gap.
    cut &= (np.cumsum(counts)[2:-1] >= len(y) / 2) | (counts[3:] > 1)
    return y > values[2 + cut.argmax()] if cut.any() else np.zeros(len(y), dtype=bool)
