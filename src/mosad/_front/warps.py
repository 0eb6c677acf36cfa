"""Warping the objectives' scales, where linear ones would hide most of the front.

Two things do that: a gap, as below a penalty, and an objective that spans orders of magnitude. A
gap is closed, and such an objective is measured by a logarithm. Other fronts are left as they are.
A warp is piecewise linear and rising, so it changes no dominance.

The private functions take tables that have a row for each objective.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Evidence(NamedTuple):
    """What it takes to set off the warping."""

    #: A gap is so many times as wide as the part of the front below it.
    gap: float = 10.0
    #: An objective is flat if it stays within this share of its range over half of another's,
    flat: float = 0.005
    #: and so many points show it.
    points: int = 1


class _Gap(NamedTuple):
    """An objective's least value, the range of its values below a gap, and the first above it."""

    least: float
    extent: float
    end: float


# Once it is set off, the warping goes on until no objective is flat by this share.
_EVEN = 0.04
# To be flat over only the last part of another's range, it must be flatter by the second figure.
_LAST_PART, _FLATTER = 0.85, 1e-3
# A gap is at least this share of the range.
_LEAST_GAP = 1e-3
# In it, the scale is a logarithm that takes over at this share of the part below. It has knots at
# these multiples of that part.
_CLOSED, _INSIDE = 0.15, np.array([1.2, 2.0, 4.0, 12.0])
# A point beyond a gap is an outlier, and no end of the front, if another is worse than it by less
# than this share of each range.
_NEARLY = 0.003
_MOST_STRAYS = 8
# An objective in which so many points share the best value has a floor there, such as zero. With
# more than two objectives, values count as the same within this share of the range.
_TIES, _ROUNDING = 4, 1e-15
# A cluster among the first results has at least this number and this share, within this share of
# the front's range.
_CLUSTER_SIZE, _CLUSTER_SHARE, _CLUSTER_WITHIN = 4, 0.06, 0.005
# Two are enough if the next is so many times as far from the best value.
_FAR = 1e4
_KNOTS = 64


def fit_warps(
    front: np.ndarray,
    evidence: Evidence,
    others: np.ndarray | None = None,
    sample: np.ndarray | None = None,
    ranges: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray] | None:
    """The knots and heights that take a front from 0 to 1 evenly; None if linear scales will do.

    Args:
        others: The objectives of further solutions, which may fill a gap.
        sample: Those of the first designs, which show what values are ordinary.
        ranges: Those that the search goes by. A gap that they already leave out is no trouble.
    """
    values, more, usual = (
        np.ascontiguousarray((front[:0] if rows is None else rows).T).clip(-1e300, 1e300)
        for rows in (front, others, sample)
    )
    gaps = _find_gaps(values, more, usual, evidence.gap)
    if gaps:
        values = np.compress(~_outliers(values, gaps, ranges), values, axis=1)
        gaps = _find_gaps(values, more, usual, evidence.gap)
    for j, gap in gaps.items():  # Made-up points give the gap knots, for a front that grows.
        inside = gap.least + _INSIDE * gap.extent
        inside = inside[inside < gap.end]
        made_up = np.repeat(values[:, [values[j].argmax()]], len(inside), axis=1)
        made_up[j] = inside
        values = np.hstack([values, made_up])
    measures, changed = values.copy(), bool(gaps)
    for j, gap in gaps.items():
        measures[j], evidence = _closed(values[j], gap), evidence._replace(points=3)
    for _ in range(2 * len(values)):
        flattest = _flattest(measures, evidence)
        if flattest is None:
            break
        j, sign, width = flattest
        offsets = sign * measures[j] - (sign * measures[j]).min()
        span = np.abs(offsets).max()  # It may be so small that a share of it is zero.
        measures[j] = sign * np.arcsinh(offsets / span / max(width / span, 1e-300))
        evidence, changed = evidence._replace(flat=_EVEN), True
    if not changed:
        return None
    pairs = [_knots(x, y) for x, y in zip(values, measures, strict=True)]
    count = max(len(x) for x, _ in pairs)
    knots, heights = (
        np.array([np.concatenate([np.full(count - len(row), row[0]), row]) for row in table])
        for table in zip(*pairs, strict=True)
    )
    return knots, heights


def _find_gaps(
    front: np.ndarray, others: np.ndarray, sample: np.ndarray, factor: float
) -> dict[int, _Gap]:
    """The lowest gap of each objective that has one."""
    least, span = front.min(axis=1, keepdims=True), np.ptp(front, axis=1, keepdims=True)
    rising = np.sort(np.hstack([front, others]), axis=1)
    offsets, widths = rising - least, np.diff(rising, axis=1)
    is_wide = (widths > _LEAST_GAP * span) & (offsets[:, :-1] <= widths / factor)
    gaps: dict[int, _Gap] = {}
    for j, place in zip(*np.nonzero(is_wide & (offsets[:, 1:] <= span)), strict=True):
        if j in gaps:
            continue
        width, usual = widths[j, place], sample[j] - least[j]
        near = usual[(usual > 0) & (usual <= width / factor)]
        below = np.unique(np.concatenate([offsets[j, : place + 1], near]))
        is_clear = len(near) >= 3 and len(near) == ((usual > 0) & (usual < width)).sum()
        if (below > 0).sum() >= 2 and (is_clear or width > span[j, 0] / 2):
            top = front[j, front[j] <= rising[j, place]].max(initial=least[j, 0])
            extent = top - least[j, 0] or np.median(below[below > 0])
            gaps[j] = _Gap(least[j, 0], extent, rising[j, place + 1])
    # A penalty that rises from nothing leaves no gap in the front, but it does in the sample.
    for j in range(len(front)) if len(front) <= 3 and factor < np.inf else ():
        own = front[j] - least[j]
        cluster = _cluster(sample[j] - least[j], span[j, 0]) if j not in gaps else None
        if cluster:
            extent = own[own <= cluster[1]].max() or cluster[0]
            gaps[j] = _Gap(least[j, 0], extent, front[j, own > 2 * extent].min())
    # With more objectives, values that differ by rounding alone lie on a floor, such as zero.
    least_extent = _ROUNDING * span[:, 0] * (len(front) > 2)
    return {
        j: gap
        for j, gap in gaps.items()
        if gap.end - gap.least > (0.0 if gap.extent > least_extent[j] else span[j, 0] / 2)
    }


def _cluster(offsets: np.ndarray, span: float) -> tuple[float, float] | None:
    """The ends of a cluster of small offsets that stands apart from the rest, if any does."""
    rising = np.sort(offsets[offsets > 0])
    tops = rising[rising <= _CLUSTER_WITHIN * span]
    counts = np.arange(1, len(tops) + 1)
    beyond = np.searchsorted(rising / 10, tops, side="right") - counts
    is_large = counts >= max(_CLUSTER_SIZE, _CLUSTER_SHARE * len(offsets))
    is_large |= (counts >= 2) & (np.searchsorted(rising / _FAR, tops, side="right") == counts)
    is_apart = (tops[counts // 4] > tops / 20) & (beyond <= counts / 4)
    # The rest must be of the range's size. Those of a long tail are mostly far smaller.
    is_apart &= 2 * (rising > 4 * _CLUSTER_WITHIN * span).sum() >= len(rising) - counts
    places = np.flatnonzero(is_large & is_apart)
    return (tops[0], tops[places[beyond[places].argmin()]]) if len(places) else None


def _outliers(front: np.ndarray, gaps: dict[int, _Gap], ranges: np.ndarray | None) -> np.ndarray:
    """Which points lie beyond a gap, and are nearly dominated from below it or out of range."""
    extents, beyond = np.ptp(front, axis=1), np.zeros(front.shape, dtype=bool)
    for j, gap in gaps.items():
        extents[j], beyond[j] = gap.extent, front[j] >= gap.end
    found, rest = np.zeros(front.shape[1], dtype=bool), front.compress(~beyond.any(axis=0), axis=1)
    if rest.size:
        # With two objectives, many such points are a front of their own, and would fill the result.
        if ranges is not None and (len(front) > 2 or beyond.sum() <= _MOST_STRAYS):
            found |= beyond[ranges < 3 * extents].any(axis=0)
        unsure = beyond.any(axis=0) & ~found
        limits = front.compress(unsure, axis=1) + _NEARLY * extents[:, None]
        found[unsure] = (rest[:, None] <= limits[:, :, None]).all(axis=0).any(axis=1)
    return found


def _closed(values: np.ndarray, gap: _Gap) -> np.ndarray:
    """The values in units of the part below the gap. The part above it gets no more than that."""
    above = (values - gap.end) / max(values.max() - gap.end, gap.extent)
    below = (np.minimum(values, gap.end) - gap.least).clip(max=1e3 * gap.extent) / gap.extent
    below = np.minimum(below, 1) + _CLOSED * np.log1p(np.maximum(below - 1, 0) / _CLOSED)
    is_below = values < gap.end
    return np.where(is_below, below, below[is_below].max() + _CLOSED + above)


def _flattest(front: np.ndarray, evidence: Evidence) -> tuple[int, float, float] | None:
    """The flattest objective, if any is flat; 1 if that is at its best end, and -1 at its worst;
    and the distance from that end at which its logarithm should take over."""
    low, high = front.min(axis=1, keepdims=True), front.max(axis=1, keepdims=True)
    span, found = high - low, []
    tests, rounding = [(0.5, evidence), (_LAST_PART, Evidence(0, _FLATTER * evidence.flat, 3))], 0.0
    if len(front) > 2:  # Any corner of such a front is flat in the other objectives.
        tests, rounding = tests[:1], _ROUNDING
    for sign, offsets in ((1.0, front - low), (-1.0, high - front)):
        for part, (_, share, points) in tests:
            far, strays = offsets > part * span, offsets > share * span
            counts = strays.astype(np.float32) @ far.astype(np.float32).T
            for j, other in zip(*np.nonzero(counts == 0), strict=True):
                own = offsets[j]
                has_floor = (own <= rounding * span[j]).sum() >= _TIES
                if span[j] and not has_floor and far[other].sum() >= points:
                    stray = own[far[other]].max() or own[own > 0].min()
                    width = own[offsets[other] > _LAST_PART * span[other]].max(initial=0) or stray
                    found.append((stray / span[j, 0], j, sign, min(width, share * span[j, 0])))
    return min(found)[1:] if found else None


def _knots(values: np.ndarray, measures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A few of the front's values, with their measures scaled to run from 0 to 1."""
    x, places = np.unique(values, return_index=True)
    y = measures[places] - measures[places[0]]
    if not y[-1] > 0:
        return x[0] + np.array([0.0, abs(x[0]) or 1.0]), np.array([0.0, 1.0])
    y /= y[-1]
    padded = np.concatenate([[-1.0], y, [2.0]])
    kept = (np.floor(y * _KNOTS) > np.floor(padded[:-2] * _KNOTS)) | (padded[2:] - y > 1 / _KNOTS)
    x, y = x[kept], y[kept]
    apart = np.append(y[1:] - y[:-1] > 1e-9, True)
    return x[apart], y[apart]
