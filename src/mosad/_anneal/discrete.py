"""Perturbations for integers, choices, subsets and permutations, and finding a new design."""

from __future__ import annotations

import numpy as np

from mosad._anneal.memory import remember
from mosad._anneal.perturbation import ADAPTIVE, polynomial_step, repaired
from mosad._anneal.rng import below, uniform
from mosad._jit import copy_row, inlined, part, subroutine
from mosad._state import CHOICE, INTEGER, MEMBER, POSITION, REAL, State, fill

# The three styles of step. In a permutation they reverse a stretch, move an item or swap two.
# In a subset, the first adds or drops an item and the others exchange one for another.
N_STYLES = 3
# The attempts at which `make_new` starts to vary the style, to walk away, and to draw at random.
_VARY_FROM, _WALK_FROM, _DRAW_AFTER = 5, 10, 40
# A narrow real range holds only a few floats. The space counts as exhausted after this many draws
# for each design seen; one new design is missed by them all with a probability of exp(-50).
_DRAWS_PER_DESIGN = 50
# Where the designs are counted, a new one is known to be left. It may be rare in a draw.
_DRAWS_IF_COUNTED = 5_000
# With fewer sizes than this, a subset needs no sparse starts.
_FEW_SIZES = 8


@inlined
def _is_sized(s: State, k: int) -> bool:
    return s.subset_sizes[k, 0] > 0 or s.subset_sizes[k, 1] < s.block[k, 1]


@subroutine
def _excess(s: State, child: np.ndarray, k: int) -> int:
    """How many members too many the subset of gene k has; negative if it has too few."""
    size = 0
    for j in range(s.block[k, 0], s.block[k, 0] + s.block[k, 1]):
        size += child[j] != 0.0
    return size - min(max(size, s.subset_sizes[k, 0]), s.subset_sizes[k, 1])


@part()
def draw_design(s: State, child: np.ndarray) -> None:
    """A uniformly random design, except that each allowed size of a subset is as likely."""
    wanted = 0
    for k in range(s.n):
        low, high = s.lower[k], s.upper[k]
        if s.kind[k] == REAL:
            child[k] = min(low + uniform(s) * (high - low), high)
        elif s.kind[k] == POSITION:
            first = s.block[k, 0]
            other = first + below(s, k - first + 1)
            child[k] = child[other]
            child[other] = s.items[k]
        elif s.kind[k] == MEMBER and _is_sized(s, k):
            first, fewest, most = s.block[k, 0], s.subset_sizes[k, 0], s.subset_sizes[k, 1]
            if k == first:
                wanted = fewest + below(s, most - fewest + 1)
            child[k] = below(s, first + s.block[k, 1] - k) < wanted
            wanted -= int(child[k])
        else:
            child[k] = low + np.floor(uniform(s) * (high - low + 1.0))


@part(lambda s: s.mixed)
def draw_subsets(s: State, child: np.ndarray, slot: int) -> None:
    """Draw the subsets again, with sizes that grow with the design's place in the batch.

    A uniform draw would always hold about half of the items. Here, the first half of the batch
    gets sparse subsets, whose sizes are even on a log scale.
    """
    wanted = 0
    for k in range(s.n):
        first, fewest, most = s.block[k, 0], s.subset_sizes[k, 0], s.subset_sizes[k, 1]
        if s.kind[k] != MEMBER or most - fewest < _FEW_SIZES:
            continue
        if k == first:
            room, share = most - fewest, (slot + uniform(s)) / s.count
            size = (0.25 * room) ** (2.0 * share) if share < 0.5 else (1.5 * share - 0.5) * room
            wanted = fewest + int(size)
        child[k] = below(s, first + s.block[k, 1] - k) < wanted
        wanted -= int(child[k])


@part(lambda s: s.mixed or s.seen.size or s.perturbation == ADAPTIVE)
def step_gene(s: State, child: np.ndarray, k: int, style: int) -> None:
    """The smallest kind of change that suits the variable which gene k belongs to."""
    kind, low, high = s.kind[k], s.lower[k], s.upper[k]
    first, length = s.block[k, 0], s.block[k, 1]
    if low == high:
        return
    if kind == REAL:
        child[k] = repaired(s, child[k] + polynomial_step(s, k), k)
    elif kind == INTEGER:
        step = 1.0 if style == 0 else np.floor((high - low + 1.0) ** uniform(s))
        if child[k] == high or (child[k] > low and uniform(s) < 0.5):
            step = -step
        child[k] = min(max(child[k] + step, low), high)
    elif kind == CHOICE:  # Any other item, at random.
        drawn = below(s, int(high))
        child[k] = drawn + (drawn >= child[k])
    elif kind == MEMBER:
        old, child[k] = child[k], 1.0 - child[k]
        must_exchange = _is_sized(s, k) and _excess(s, child, k) != 0
        if style > 0 or must_exchange:
            for _ in range(4 * length):
                other = first + below(s, length)
                if other != k and child[other] != old:
                    child[other] = old
                    return
        if must_exchange:
            child[k] = old
    else:
        other = first + below(s, length - 1)
        other += other >= k
        if style == 0:
            left, right = min(k, other), max(k, other)
            for j in range((right - left + 1) // 2):
                child[left + j], child[right - j] = child[right - j], child[left + j]
        elif style == 1:
            way, item = (1 if other > k else -1), child[k]
            for j in range(abs(other - k)):
                child[k + way * j] = child[k + way * (j + 1)]
            child[other] = item
        else:
            child[k], child[other] = child[other], child[k]


@part(lambda s: s.mixed)
def repair_discrete(
    s: State, parent: np.ndarray, mate: np.ndarray, child: np.ndarray, rate: float
) -> None:
    """Make the discrete genes valid again, after a perturbation that took them as real numbers.

    Integers are rounded at random. Choices and members of a subset take the mate's value at the
    given rate, and permutations undergo an order crossover with the mate.
    """
    for k in range(s.n):
        kind = s.kind[k]
        if kind == INTEGER:
            child[k] = min(np.floor(child[k] + uniform(s)), s.upper[k])
        elif kind == CHOICE or kind == MEMBER:
            child[k] = mate[k] if uniform(s) < rate else parent[k]
            first = s.block[k, 0]
            if kind == MEMBER and k == first + s.block[k, 1] - 1 and _is_sized(s, k):
                excess = _excess(s, child, k)
                while excess:  # Changes are taken back at random until the size is allowed.
                    j, way = first + below(s, s.block[k, 1]), 1 if excess > 0 else -1
                    if child[j] - parent[j] == way:
                        child[j], excess = parent[j], excess - way
        elif kind == POSITION and k == s.block[k, 0]:
            # The items of one stretch are put in the order that they have in the mate.
            length, chosen = s.block[k, 1], s.marks
            span = min(length, int(2.0 * rate * uniform(s) * (length + 1)))
            begin = k + below(s, length - span + 1)
            fill(chosen, length, 0)
            for j in range(k, k + length):
                child[j] = parent[j]
                chosen[int(parent[j])] += begin <= j < begin + span
            for j in range(k, k + length):
                if chosen[int(mate[j])]:
                    chosen[int(mate[j])] -= 1
                    child[begin] = mate[j]
                    begin += 1


@part(lambda s: s.mixed or s.seen.size or s.perturbation == ADAPTIVE)
def make_new(s: State, parent: np.ndarray, child: np.ndarray, style: int) -> bool:
    """Change the child until it is new or, in a search with no memory, differs from its parent.

    It tries the child's neighbours, then walks away from it, and at last draws at random. Returns
    False if the space has no new design.
    """
    n, origin = s.n, s.spare
    draws = _DRAWS_IF_COUNTED if s.n_seen < s.n_designs < np.inf else _DRAWS_PER_DESIGN
    for attempt in range(1, _DRAW_AFTER + draws * (s.n_seen + 10)):
        if s.seen.size:
            if remember(s, child):
                return True
        else:
            for k in range(n):
                if child[k] != parent[k]:
                    return True
        if attempt > _DRAW_AFTER or s.sampling:
            draw_design(s, child)
            continue
        if attempt == 1:
            copy_row(child[:n], origin)
        elif attempt < _WALK_FROM:
            copy_row(origin[:n], child)
        step_gene(s, child, s.free[below(s, s.free.size)], style)
        style = style if attempt < _VARY_FROM else below(s, N_STYLES)
    return not s.seen.size
