"""Where the chains are used, and what they start with."""

from __future__ import annotations

import numpy as np

from mosad._anneal.chains import moves
from mosad._anneal.chains.effects import MOST_VALUES, STEPS, TRENDS, VALUES
from mosad._anneal.chains.measuring import RECENT, typical_change
from mosad._anneal.chains.state import Chains
from mosad._anneal.settings import Settings
from mosad._state import CHOICE, INTEGER, MEMBER, POSITION, REAL, VIOLATION, State

#: A space suits chains if its discrete variables hold so many bits, with or without integers.
_LEAST_BITS, _LEAST_OTHER_BITS = 20, 12
#: Integers count among those if they have at most so many values; or, if there are so many such
#: integers, at most the third figure.
_SHORT_RANGE, _MANY_INTEGERS, _FINE_RANGE = 12, 35, 100
#: Chains tune reals slowly, so each must be outweighed by so many bits of an order, or of others.
_ORDER_BITS_PER_REAL, _BITS_PER_REAL = 2, 5
#: The most numbers in the models of the moves' effects.
_MOST_EFFECTS = 2**20


def is_discrete(s: State) -> np.ndarray:
    """For each gene, whether it suits the chains. The others are reals, or are like them."""
    levels = np.where((s.kind == INTEGER) & (s.lower < s.upper), s.upper - s.lower + 1, np.inf)
    most = _FINE_RANGE if (levels <= _FINE_RANGE).sum() >= _MANY_INTEGERS else _SHORT_RANGE
    return np.asarray((s.kind > INTEGER) | (levels <= most))


def uses_chains(s: State, settings: Settings) -> bool:
    """Whether the settings allow them, and the space is large and mostly discrete.

    A few integers with long ranges are like reals, for which the population's moves are better.
    """
    is_allowed = settings.discrete_chains and settings._is_adaptive
    is_allowed &= s.seen.size > 0  # Their moves look designs up in the memory.
    if not (is_allowed and s.normalise and s.offers and s.lockstep and settings.archive_size):
        return False
    kind, length, levels = s.kind[s.free], s.block[s.free, 1], (s.upper - s.lower)[s.free] + 1
    is_short = is_discrete(s)[s.free]
    bits = np.log2(np.where(kind == POSITION, np.maximum(length / np.e, 1.4), levels))
    most_reals = bits / np.where(kind == POSITION, _ORDER_BITS_PER_REAL, _BITS_PER_REAL)
    has_few_reals = (~is_short).sum() <= min(most_reals[is_short].sum(), 2 * is_short.sum())
    is_large = (
        bits[is_short].sum() >= _LEAST_BITS or bits[kind > INTEGER].sum() >= _LEAST_OTHER_BITS
    )
    return bool(is_large and has_few_reals)


def begin(s: State, c: Chains) -> None:
    """Make the chains' arrays, once the first designs have been evaluated."""
    s.epsilon = s.initial_epsilon = 0.0  # The chains cross infeasible gaps by their penalties.
    n_outputs = s.m + s.k
    c.current = c.parent = np.zeros_like(s.best)
    c.weights = c.anchor = c.bend = np.zeros((s.size, s.m))
    c.temperature, c.penalty = np.full(s.size, 0.05), np.ones(s.size)
    c.ceiling = np.full(s.m, np.inf)
    outputs = s.best[s.best[:, VIOLATION] < np.inf, s.n : VIOLATION]
    c.recent = np.resize(np.hstack([outputs, outputs]), (RECENT, 2 * n_outputs))
    spread = typical_change(outputs[1:] - outputs[:-1], np.ones(n_outputs))
    c.typical = spread / np.sqrt(s.free.size)
    # For numbers, differences between the subproblems' solutions are good steps too.
    numbers = np.mean(s.kind[s.free] <= INTEGER)
    c.n_population = round(min(numbers + 0.1, 0.5) * s.size) * (numbers > 0)
    _list_moves(s, c)
    _make_models(s, c, n_outputs)
    c.trial, c.predicted = np.zeros(s.n), np.zeros(s.best.shape[1])
    c.touched = c.sides = np.zeros(s.n + 2)
    c.features = c.amounts = np.zeros(2 * s.n + 4)
    c.keys = np.zeros(s.size)


def _list_moves(s: State, c: Chains) -> None:
    kinds = ([POSITION], [MEMBER], [INTEGER, CHOICE], [REAL])
    groups = [s.free[np.isin(s.kind[s.free], each)] for each in kinds]
    c.pool, c.pool_starts = np.hstack(groups), np.cumsum([0, *map(len, groups)])
    possible = np.array([len(groups[group]) > 0 for group in moves.GROUPS])
    if not np.ptp(s.subset_sizes[groups[moves.SETS]], axis=1).any():
        possible[[moves.ADD, moves.DROP, moves.ADD_MANY, moves.DROP_MANY]] = False
    possible[moves.JUMP] = (s.kind[s.free] == INTEGER).any()
    c.possible = np.hstack([possible, possible & (np.array(moves.GROUPS) != moves.REALS)])
    c.reward = c.uses = c.odds = np.zeros(2 * moves.N_MOVES)


def _make_models(s: State, c: Chains, n_outputs: int) -> None:
    levels = np.where(s.kind == POSITION, s.block[:, 1], s.upper - s.lower + 1)
    by_size = np.isin(s.kind, [MEMBER, REAL]) | ((s.kind == INTEGER) & (levels > MOST_VALUES))
    counts = np.where(by_size, 1, levels).astype(np.int64)
    c.first_feature = np.cumsum(counts) - counts
    last = STEPS if POSITION in s.kind else TRENDS if INTEGER in s.kind else VALUES
    c.n_views = last + 1
    room = _MOST_EFFECTS // (c.n_views * (n_outputs + 1))
    c.totals = np.zeros(1 << min(int(counts.sum() - 1), room // 2).bit_length())
    c.effects = np.zeros((c.n_views * len(c.totals), 1 + n_outputs))
    c.effects[:, 0] = 1.0
    c.fit, c.view = np.zeros((c.n_views * n_outputs, 3)), np.zeros(n_outputs)
