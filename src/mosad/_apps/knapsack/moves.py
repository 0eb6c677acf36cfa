"""Exchanges of items that keep every capacity, mostly among the items that nearly break even."""

from __future__ import annotations

import numpy as np

from mosad._anneal.moves import walk
from mosad._anneal.rng import uniform
from mosad._apps.knapsack.read import KnapsackInstance
from mosad._jit import (
    Integers,
    Shared,
    compiled_view,
    field,
    inlined,
    kernel,
    subroutine,
)
from mosad._search.running.move_evaluator import Moves, Pace
from mosad._state import State

# Weights are whole numbers of these parts of their capacity, rounded down. So loads never drift,
# and 0.1 and 0.2 fit in 0.3.
_FULL = 2**50
# The random draws in a move: for items to take out, and then for items to put in.
_DROPS, _FILLS = 40, 4
# The resources' prices are adjusted this many times, by steps that shrink from the first.
_PRICING_ROUNDS, _FIRST_PRICE_STEP = 12, 6


class KnapsackState(Shared):
    """The items, the current choice and the move last proposed."""

    profits = field(np.float64, 2)  # item, objective
    weights = field(np.int64, 2)  # item, resource
    # For each subproblem, the items that fit, the nearest to breaking even first.
    core = field(np.int32, 2)
    median_rank = field(np.float64)  # of the draws from `core`
    chosen = field(np.int8, 1)
    room = field(np.int64, 1)
    room_after = field(np.int64, 1)
    flips = field(np.int64, 1)
    flipped = field(np.int8, 1)  # for each item, whether it is among `flips`
    n_flips = field(np.int64)


open_knapsack = compiled_view(KnapsackState)


@inlined
def _pick(s: State, k: KnapsackState, i: int) -> int:
    draw, size = uniform(s), k.core.shape[1]
    rank = k.median_rank * draw / (1.0 - draw + draw * k.median_rank / size)
    return k.core[i, min(int(rank), size - 1)]


@inlined
def _flip(k: KnapsackState, item: int, change: np.ndarray) -> bool:
    """Extend the move by putting an item in or taking it out. Returns whether all then fits."""
    sign, fits = 2 * k.chosen[item] - 1, True
    k.flips[k.n_flips], k.flipped[item] = item, True
    k.n_flips += 1
    for j in range(change.size):
        change[j] += sign * k.profits[item, j]
    for r in range(k.room.size):
        k.room_after[r] += sign * k.weights[item, r]
        fits &= k.room_after[r] >= 0
    return fits


@inlined
def _propose(s: State, k: KnapsackState, i: int, change: np.ndarray) -> bool:
    """Flip an item, take others out until all fits, and put in what there is room for."""
    for flip in range(k.n_flips):
        k.flipped[k.flips[flip]] = False
    k.n_flips = 0
    for j in range(change.size):
        change[j] = 0.0
    for r in range(k.room.size):
        k.room_after[r] = k.room[r]
    fits, draws = _flip(k, _pick(s, k, i), change), 0
    while not fits:
        # A large item may displace very many. Now and then, go through them all to make room.
        if draws == _DROPS and uniform(s) * k.core.shape[1] > _DROPS:
            return False
        item = _pick(s, k, i) if draws < _DROPS else k.core[i, draws - _DROPS]
        draws += 1
        if k.chosen[item] > k.flipped[item]:
            fits = _flip(k, item, change)
    for _ in range(_FILLS):
        item = _pick(s, k, i)
        wanted, gain = k.chosen[item] + k.flipped[item] == 0, 0.0
        for r in range(k.room.size):
            wanted &= k.weights[item, r] <= k.room_after[r]
        if wanted:
            for j in range(change.size):
                gain += s.factors[i, j] * k.profits[item, j]
            if gain > 0.0:
                _flip(k, item, change)
    return True


@subroutine
def _commit(k: KnapsackState) -> None:
    for flip in range(k.n_flips):
        k.chosen[k.flips[flip]] ^= 1
    for r in range(k.room.size):
        k.room[r] = k.room_after[r]


@subroutine
def _load(k: KnapsackState, row: np.ndarray) -> None:
    for item in range(k.chosen.size):
        k.chosen[item] = row[item] > 0.0
    for r in range(k.room.size):
        room = _FULL
        for item in range(k.chosen.size):
            room -= k.chosen[item] * k.weights[item, r]
        k.room[r] = room


@subroutine
def _store(k: KnapsackState, row: np.ndarray) -> int:
    n, m = k.profits.shape
    for item in range(n):
        row[item] = k.chosen[item]
    for j in range(m):
        total = 0.0
        for item in range(n):
            total += row[item] * k.profits[item, j]
        row[n + j] = -total
    return n * m


@kernel
def _walk(header: Integers, plan: Integers, slot: int, knapsack: Integers) -> None:
    walk(header, plan, slot, open_knapsack(knapsack), _load, _propose, _commit, _store)


class KnapsackMoves(Moves):
    """The moves for one instance."""

    def __init__(self, instance: KnapsackInstance) -> None:
        m, n = instance.profits.shape
        self.pace = _pace(n, m)
        fitting = np.all(instance.capacities >= instance.weights.T, axis=1)
        self.usable = np.flatnonzero(fitting)
        capacities = np.where(instance.capacities > 0, instance.capacities, 1.0)
        shares = instance.weights.T * fitting[:, None] / capacities
        self.shares = shares[fitting]
        self.greedy = self.usable[:0]
        self.knapsack = k = KnapsackState()
        k.profits, k.weights = instance.profits.T, np.floor(shares * _FULL)
        k.median_rank = min(len(self.usable), 4 + n**0.5)
        k.chosen = k.flips = k.flipped = np.zeros(n)
        k.room = k.room_after = np.zeros(len(capacities))

    def make_room(self, size: int) -> None:
        self.knapsack.core = np.zeros((size, len(self.usable)), dtype=np.int32)

    def prepare(self, i: int, factors: np.ndarray) -> float:
        gains = (self.knapsack.profits[self.usable] * factors).sum(axis=1)
        order, count, costs = self._by_value_for_money(gains)
        self.greedy = self.usable[order[:count]]
        # At the rate of the first item left out, items that break even are the most worth moving.
        marginal = order[min(count, len(order) - 1)]
        rate = max(gains[marginal], 0) / costs[marginal] if count < len(order) else 0.0
        by_margin = np.argsort(np.abs(gains - rate * costs), kind="stable")
        self.knapsack.core[i] = self.usable[by_margin]
        return float(np.abs(gains[by_margin[: 2 * int(self.knapsack.median_rank)]]).mean())

    def start(self, i: int, factors: np.ndarray) -> np.ndarray:
        genes = np.zeros(len(self.knapsack.chosen))
        genes[self.greedy] = 1
        return genes

    def values(self, genes: np.ndarray) -> np.ndarray:
        return -(0.0 + (genes[:, None] * self.knapsack.profits).cumsum(axis=0)[-1])

    def walk(self, header: np.ndarray, plan: np.ndarray, slot: int) -> None:
        _walk(header, plan, slot, self.knapsack.header)

    def _by_value_for_money(self, gains: np.ndarray) -> tuple[np.ndarray, int, np.ndarray]:
        """The usable items, best first; how many of them fit; and their costs.

        An item's cost is its weights at prices, which rise for the resources that run out first.
        """
        prices = np.ones(self.shares.shape[1])
        for turn in range(_PRICING_ROUNDS if len(prices) > 1 else 1):
            costs = np.maximum((self.shares * prices).sum(axis=1), 1e-30)
            order = np.argsort(-gains / costs, kind="stable")
            loads = self.shares[order].cumsum(axis=0)
            count = int(((loads < 1 - 1e-9).all(axis=1) & (gains[order] > 0)).sum())
            used = loads[min(count, len(order) - 1)]
            step = _FIRST_PRICE_STEP / (1 + turn / 3)
            prices *= np.exp(step * (used / max(used.max(), 1e-30) - 1))
        return order, count, costs


def _pace(n: int, m: int) -> Pace:
    return Pace(
        budget=min(2_000 * n * n, 6_000_000 + 8_000 * n),
        population=64 if m == 2 else 128,
        temperatures=(0.1, 0.02),
        archive_size=4_000 if m == 2 else 2_000,
        length=min(1_000 + 20 * n, 4_000 + 8 * n),
        descent=min(10 + n, 2_000),
        warm=0.3,
        cold=0.1,
        strict=0.2,
    )
