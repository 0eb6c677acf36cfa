"""The ideal point and the objectives' scales, learnt as the search goes."""

from __future__ import annotations

import numpy as np

from mosad._jit import inlined, part, subroutine
from mosad._state import State, forget_values, place_of_greatest, spent, violation, warp

# A member is an outlier if another loses to it by less than this share of what it wins.
_NEARLY = 0.003
# The weight of the old scale in the new one, on a log scale.
_MEMORY = 0.75
# How far beyond the ideal point z starts, as a share of each objective's range.
_MARGIN = 0.15
# A range below this share of the whole population's has collapsed.
_COLLAPSED = 0.01


@inlined
def lower_ideal(s: State, row: np.ndarray) -> None:
    """Line 13 of Algorithm 1. Infeasible solutions count only until there is a feasible one."""
    if violation(row) > 0.0 and (s.any_feasible or violation(row) == np.inf):
        return
    restart = violation(row) == 0.0 and not s.any_feasible
    if restart:
        s.any_feasible = True
    ideal, origin, n = s.ideal, s.origin, s.n
    for j in range(s.m):
        if restart or row[n + j] < ideal[j]:
            ideal[j] = row[n + j]
            if not s.normalise:
                origin[j] = ideal[j]
                forget_values(s)


@subroutine
def _least(s: State, j: int, of_population: bool) -> float:
    """The ideal value of objective j or, if asked for and lower, the population's least."""
    least = np.inf
    if of_population:
        for i in range(s.size):
            if violation(s.best[i]) < np.inf:
                least = min(least, s.best[i, s.n + j])
    return min(warp(s, j, least), 0.0) if s.warped else min(least, s.ideal[j])


@subroutine
def place_origin(s: State) -> None:
    """Put z a little beyond the ideal point, which draws the search to the front's edges."""
    forget_values(s)
    margin = 0.0 if s.cone else _MARGIN * (1.0 - spent(s)) ** 2
    for j in range(s.m):
        s.origin[j] = _least(s, j, s.k + s.warped > 0) - margin / s.inverse_scale[j]


@inlined
def _is_nearly_dominated(s: State, member: int, count: int, steep: float) -> bool:
    """Whether another column of `table` dominates this one, or nearly so."""
    for other in range(count):
        low, high = np.inf, -np.inf
        for j in range(s.m):
            gap = (s.table[j, other] - s.table[j, member]) * s.inverse_scale[j]
            low, high = min(low, gap), max(high, gap)
        if (low < 0.0) & (high <= -steep * low):
            return True
    return False


@part(lambda s: s.normalise)
def rescale(s: State, first_time: bool) -> None:
    """Estimate each objective's range on the front from the population.

    Members that are dominated, or nearly so, are left out: outliers are of that kind.
    """
    columns, dominated, extents, count = s.table, s.marks, s.point, 0
    for j in range(s.m):
        s.spare[j] = _least(s, j, s.relaxed > 0)
    for i in range(s.size):
        if violation(s.best[i]) < np.inf:
            for j in range(s.m):
                columns[j, count] = s.best[i, s.n + j] - s.spare[j]
            dominated[count] = False
            count += 1
    for j in range(s.m):
        values, left, extent = columns[j], s.low_gap, 0.0
        for _ in range(count):
            for i in range(count):
                left[i] = -np.inf if dominated[i] else values[i]
            top = place_of_greatest(left, 0, count, 1.0)
            if dominated[top]:
                break
            # "Nearly" needs a scale, and at first there is none.
            dominated[top] = _is_nearly_dominated(s, top, count, 0.0 if first_time else _NEARLY)
            if not dominated[top]:
                extent = abs(values[top])
                break
        # A range that collapsed onto one end of the front would keep the search there. The whole
        # population's range is then used, without values so large that they must be penalties.
        least, widest = np.inf, 0.0
        for i in range(count):
            least = min(least, abs(values[i])) if values[i] else least
        limit = 1e6 * max(extent, least) if first_time else 1e3 / s.inverse_scale[j]
        for i in range(count):
            widest = max(widest, abs(values[i])) if abs(values[i]) <= limit else widest
        extents[j] = extent if extent > _COLLAPSED * widest else widest
    for j in range(s.m):
        if extents[j] > 0.0:
            extent = min(max(extents[j], 1e-305), 1e305)
            # An old scale that is absurdly large came from a penalty.
            memory = 0.0 if first_time or extent * s.inverse_scale[j] < 1e-6 else _MEMORY
            s.inverse_scale[j] = s.inverse_scale[j] ** memory / extent ** (1.0 - memory)
        s.archive_scale[j] = s.inverse_scale[j]
