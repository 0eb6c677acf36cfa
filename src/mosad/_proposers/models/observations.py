"""What has been evaluated so far, and what can be read from it without a model."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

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


def pooled(seen: Observations) -> tuple[Observations, np.ndarray]:
    """Each design once, with the means of its samples, in the order of their last; and how many."""
    keys = (seen.genes * np.sqrt(2 + np.arange(seen.genes.shape[1]) / np.pi)).sum(axis=1)
    keys[~succeeded(seen)] = np.nan  # A failure has no values to average.
    _, last, design, counts = np.unique(keys[::-1], True, True, True, equal_nan=False)
    if len(counts) == len(keys):
        return seen, np.ones(len(keys))
    sums, order = np.zeros((len(counts), seen.F.shape[1] + seen.G.shape[1])), np.argsort(-last)
    np.add.at(sums, design, np.hstack([seen.F, seen.G])[::-1] / counts[design, None])
    F, G = np.hsplit(sums[order], [seen.F.shape[1]])
    return replace(seen, genes=seen.genes[::-1][last[order]], F=F, G=G), counts[order]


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
        rows = ok | (partly & np.isfinite(column) & (j >= m))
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
