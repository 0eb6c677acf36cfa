"""The chains' moves. Each changes `Chains.trial`, and lists in `Chains.touched` where it did.

In a permutation, that list also has the place before each change, whose neighbour is new.
"""

from __future__ import annotations

import numpy as np

from mosad._anneal.chains.state import Chains
from mosad._anneal.rng import below, uniform
from mosad._jit import inlined, subroutine
from mosad._state import CHOICE, State

REVERSE = 0  # a stretch of a permutation
SWAP = 1  # two of its items
INSERT = 2  # one item, anywhere
SHIFT = 3  # a block of items, anywhere
NUDGE = 4  # one item, by a distance of any size
ADD = 5  # one item of a subset
DROP = 6
EXCHANGE = 7
TRADE = 8  # one item for two, or two for one or two
ADD_MANY = 9
DROP_MANY = 10
CHANGE = 11  # a choice to any other, or an integer by one
JUMP = 12  # the same, but an integer by a step of any size
TRANSFER = 13  # two changes, of which one goes up and one down
SWAP_VALUES = 14  # of two integers or choices
STEP = 15  # a real, by a step of any size

#: For each move, the group of genes that it changes.
ORDERS, SETS, WHOLES, REALS = range(4)
GROUPS = (ORDERS,) * 5 + (SETS,) * 6 + (WHOLES,) * 4 + (REALS,)
N_MOVES = len(GROUPS)

# ADD_MANY and DROP_MANY take up to this share of the items that they could.
_MANY = 0.1
# The natural logarithm of the most by which STEP is shorter than its variable's range.
_STEP_SPAN = 7.0


@inlined
def _any_gene(s: State, c: Chains, group: int) -> int:
    first = c.pool_starts[group]
    return c.pool[first + below(s, c.pool_starts[group + 1] - first)]


@subroutine
def choose_variable(s: State, c: Chains, move: int) -> int:
    """The first gene of the variable that the next draws of this move will change.

    For a subset, `sides` is filled with the number of members, then their genes, then the others'.
    """
    first = s.block[_any_gene(s, c, GROUPS[move]), 0]
    if GROUPS[move] == SETS:
        inside, outside = 0, s.block[first, 1] + 1
        for k in range(first, first + s.block[first, 1]):
            is_member = c.trial[k] != 0.0
            inside, outside = inside + is_member, outside - (not is_member)
            c.sides[inside if is_member else outside] = k
        c.sides[0] = inside
    return first


@subroutine
def _reverse(genes: np.ndarray, low: int, high: int) -> None:
    for j in range((high - low + 1) // 2):
        genes[low + j], genes[high - j] = genes[high - j], genes[low + j]


@inlined
def _reorder(s: State, c: Chains, move: int, first: int) -> int:
    length, genes, touched = s.block[first, 1], c.trial, c.touched
    origin = below(s, length)
    distance = 1 + below(s, length - 1)
    if move == NUDGE:
        distance = int((0.5 * length) ** uniform(s))
        distance = distance if uniform(s) < 0.5 else length - distance
    target = (origin + distance) % length
    low, high = first + min(origin, target), first + max(origin, target)
    before = low - 1 if low > first else first + length - 1
    touched[0], touched[1], count = before, low, 2
    if move == SWAP:
        genes[low], genes[high] = genes[high], genes[low]
        for k in range(max(high - 1, low + 1), high + (high != before)):
            touched[count], count = k, count + 1
        return count
    if move != REVERSE:  # To rotate a stretch, reverse its two parts and then the whole.
        size = min(2 - int(2.0 * np.log(1.0 - uniform(s))), high - low) if move == SHIFT else 1
        cut = low + size if origin < target else high + 1 - size
        _reverse(genes, low, cut - 1)
        _reverse(genes, cut, high)
    _reverse(genes, low, high)
    for k in range(low + 1, high + (high != before)):
        touched[count], count = k, count + 1
    return count


@inlined
def _change_members(s: State, c: Chains, move: int, first: int) -> int:
    inside, length, sides = c.sides[0], s.block[first, 1], c.sides
    fewest, most = s.subset_sizes[first, 0], s.subset_sizes[first, 1]
    adds, drops = int(move != DROP), int(move != ADD)
    if move == TRADE:
        change = min(max(below(s, 3) - 1, fewest - inside), most - inside)
        adds, drops = 2 - (change < 0), 2 - (change > 0)
    elif move == ADD_MANY:
        adds, drops = int(2.0 * (1.0 + _MANY * (most - inside)) ** uniform(s)), 0
    elif move == DROP_MANY:
        adds, drops = 0, int(2.0 * (1.0 + _MANY * (inside - fewest)) ** uniform(s))
    if drops > inside or adds > length - inside or not fewest <= inside + adds - drops <= most:
        return 0
    for count in range(adds + drops):  # A partial shuffle of each side.
        place, end = 1 + count, 1 + inside
        if count >= drops:
            place, end = place + inside - drops, 1 + length
        other = place + below(s, end - place)
        sides[place], sides[other] = sides[other], sides[place]
        c.touched[count], c.trial[sides[place]] = sides[place], count >= drops
    return adds + drops


@subroutine
def _step_whole(s: State, genes: np.ndarray, k: int, step: float) -> float:
    """Returns the step, which turns back at a bound."""
    if s.kind[k] == CHOICE:
        drawn = below(s, int(s.upper[k]))
        genes[k] = drawn + (drawn >= genes[k])
        return step
    if genes[k] == (s.upper[k] if step > 0.0 else s.lower[k]):
        step = -step
    room = s.upper[k] - genes[k] if step > 0.0 else genes[k] - s.lower[k]
    if abs(step) > room:  # To stop at the bound would make a chain gather there.
        step = np.sign(step) * (1.0 + np.floor(uniform(s) * room))
    genes[k] += step
    return step


@inlined
def _change_wholes(s: State, c: Chains, move: int) -> int:
    genes, k, other = c.trial, _any_gene(s, c, WHOLES), _any_gene(s, c, WHOLES)
    c.touched[0], c.touched[1] = k, other
    if move == SWAP_VALUES:
        fits = s.lower[k] <= genes[other] <= s.upper[k]
        if not (fits and s.lower[other] <= genes[k] <= s.upper[other]):
            return 0
        genes[k], genes[other] = genes[other], genes[k]
        return 2
    step = 1.0 if uniform(s) < 0.5 else -1.0
    if move != CHANGE:
        step *= np.floor((s.upper[k] - s.lower[k] + 1.0) ** uniform(s) ** (1 + move - JUMP))
    step = _step_whole(s, genes, k, step)
    if move != TRANSFER or other == k:
        return 1
    _step_whole(s, genes, other, -step)
    return 2


@subroutine
def make_move(s: State, c: Chains, move: int, first: int) -> int:
    """Draw a move, after `choose_variable`. Returns the genes touched; 0 if it cannot be made."""
    if GROUPS[move] == ORDERS:
        return _reorder(s, c, move, first)
    if GROUPS[move] == SETS:
        return _change_members(s, c, move, first)
    if GROUPS[move] == WHOLES:
        return _change_wholes(s, c, move)
    low, high = s.lower[first], s.upper[first]
    step = (high - low) * np.exp(-_STEP_SPAN * uniform(s)) * (2.0 * uniform(s) - 1.0)
    c.touched[0], c.trial[first] = first, min(max(c.trial[first] + step, low), high)
    return 1
