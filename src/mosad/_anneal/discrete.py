"""Perturbations for integers, choices, subsets and permutations, and finding a new design."""

from __future__ import annotations

import numpy as np

from mosad._anneal.memory import remember
from mosad._anneal.perturbation import polynomial_step, repaired
from mosad._anneal.rng import below, uniform
from mosad._anneal.state import CHOICE, INTEGER, MEMBER, POSITION, REAL, State
from mosad._jit import copy_row, subroutine

# The three styles of step. In a permutation they reverse a stretch, move an item or swap two.
# In a subset, the first adds or drops an item and the others exchange one for another.
N_STYLES = 3
# The attempts at which `make_new` starts to vary the style, to walk away, and to draw at random.
_VARY_FROM, _WALK_FROM, _DRAW_AFTER = 5, 10, 40
# A narrow real range holds only a few floats. The space counts as exhausted after this many draws
# for each design seen; one new design is missed by them all with a probability of exp(-50).
_DRAWS_PER_DESIGN = 50


@subroutine
def draw_design(s: State, child: np.ndarray) -> None:
    """A uniformly random design."""
    for k in range(s.n):
        low, high = s.lower[k], s.upper[k]
        if s.kind[k] == REAL:
            child[k] = min(low + uniform(s) * (high - low), high)
        elif s.kind[k] == POSITION:
            first = s.block[k, 0]
            other = first + below(s, k - first + 1)
            child[k] = child[other]
            child[other] = k - first
        else:
            child[k] = low + np.floor(uniform(s) * (high - low + 1.0))


@subroutine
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
        if style > 0:
            for _ in range(4 * length):
                other = first + below(s, length)
                if child[other] != child[k]:
                    child[other] = child[k]
                    break
        child[k] = 1.0 - child[k]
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


@subroutine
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
        elif kind == POSITION and k == s.block[k, 0]:
            # The items of one stretch are put in the order that they have in the mate.
            length, chosen = s.block[k, 1], s.marks
            span = min(length, int(2.0 * rate * uniform(s) * (length + 1)))
            begin = k + below(s, length - span + 1)
            for j in range(k, k + length):
                child[j] = parent[j]
                chosen[int(parent[j])] = begin <= j < begin + span
            for j in range(k, k + length):
                if chosen[int(mate[j])]:
                    child[begin] = mate[j]
                    begin += 1


@subroutine
def make_new(s: State, parent: np.ndarray, child: np.ndarray, style: int) -> bool:
    """Change the child until it is new or, in a search with no memory, differs from its parent.

    It tries the child's neighbours, then walks away from it, and at last draws at random. Returns
    False if the space has no new design.
    """
    n, origin = s.n, s.spare
    for attempt in range(1, _DRAW_AFTER + _DRAWS_PER_DESIGN * (s.n_seen + 10)):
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
