"""Moves of weight between assets that keep the limits. Most take the best step along their line."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mosad._anneal.moves import walk
from mosad._anneal.rng import below, uniform
from mosad._anneal.state import State
from mosad._apps.portfolio.read import PortfolioInstance
from mosad._jit import (
    Integers,
    Shared,
    compiled_view,
    field,
    kernel,
    llvm_inlined,
    subroutine,
)
from mosad._search.move_evaluator import Moves, Pace

# A smaller weight, or change of weight, is rounding error.
_ROUNDING_ERROR = 1e-12
_LEAST_STEP = 1e-7
_MOST_CONSIDERED = 16  # assets drawn when choosing one to buy
_STEP_LOG_RANGE = 8.0  # a random step lies between exp(-8) and 1
# A move's style is drawn evenly, and each kind has the styles from its own to the next kind's.
_RANDOM_STEP, _TWO_WAY, _THREE_WAY, _HOLDINGS = 0, 1, 4, 6


@dataclass(frozen=True)
class Limits:
    """From `fewest` to `most` assets are held, each with a weight from `low` to `high`."""

    fewest: int
    most: int
    low: float
    high: float


class PortfolioState(Shared):
    """The assets, the limits, the current portfolio and the move last proposed."""

    mean = field(np.float64, 1)
    covariance = field(np.float64, 2)
    most = field(np.int64)
    low = field(np.float64)
    high = field(np.float64)
    weight = field(np.float64, 1)
    exposure = field(np.float64, 1)  # covariance @ weight
    variance = field(np.float64)
    assets = field(np.int64, 1)  # those held come first
    place = field(np.int64, 1)  # of each in `assets`
    n_held = field(np.int64)
    moved = field(np.int64, 1)
    shift = field(np.float64, 1)  # the change in each moved asset's weight
    n_moved = field(np.int64)
    variance_after = field(np.float64)


open_portfolio = compiled_view(PortfolioState)


@llvm_inlined
def _add(b: PortfolioState, asset: int, shift: float) -> None:
    b.moved[b.n_moved], b.shift[b.n_moved] = asset, shift
    b.n_moved += 1


@subroutine
def _measure(b: PortfolioState) -> tuple[float, float, float]:
    """Along t times the move, return rises by gain t and variance by 2 slope t + curve t^2."""
    gain = slope = curve = 0.0
    for p in range(b.n_moved):
        x, shift = b.moved[p], b.shift[p]
        gain += shift * b.mean[x]
        slope += shift * b.exposure[x]
        for q in range(b.n_moved):
            curve += shift * b.shift[q] * b.covariance[x, b.moved[q]]
    return gain, slope, curve


@subroutine
def _asset_to_buy(s: State, b: PortfolioState, i: int) -> int:
    """An asset that is not held: the most promising for subproblem i of a few."""
    chosen, highest, outside = 0, -np.inf, b.mean.size - b.n_held
    for_return, against_risk = s.factors[i, 0] * math.sqrt(b.variance), s.factors[i, 1]
    for _ in range(1 + below(s, min(1 + outside // 4, _MOST_CONSIDERED))):
        x = b.assets[b.n_held + below(s, outside)]
        promise = for_return * b.mean[x] - against_risk * b.exposure[x]
        if promise > highest:
            chosen, highest = x, promise
    return chosen


@subroutine
def _spread(s: State, b: PortfolioState, amount: float, spared: int) -> bool:
    """Add an amount, of either sign, to held assets in turn, each up to its limit."""
    first = below(s, b.n_held)
    for turn in range(b.n_held):
        x = b.assets[(first + turn) % b.n_held]
        share = min(max(amount, b.low - b.weight[x]), b.high - b.weight[x])
        if x != spared and abs(share) > _ROUNDING_ERROR:
            _add(b, x, share)
            amount -= share
        if abs(amount) <= _ROUNDING_ERROR:
            return True
    return False


@subroutine
def _change_holdings(s: State, b: PortfolioState, i: int) -> bool:
    """Sell all of an asset, buy the least of a new one, or put a new one in another's place."""
    kind, sold = below(s, 4), b.assets[below(s, b.n_held)]
    if kind == 0:
        _add(b, sold, -b.weight[sold])
        return _spread(s, b, b.weight[sold], sold)
    if b.n_held == b.mean.size:
        return False
    bought = _asset_to_buy(s, b, i)
    if kind == 1 and b.n_held < b.most and b.low > 0.0:
        _add(b, bought, b.low)
        return _spread(s, b, -b.low, bought)
    _add(b, sold, -b.weight[sold])
    if kind == 2:
        _add(b, bought, b.weight[sold])
        return True
    amount = min(max(2.0 * uniform(s) * b.weight[sold], b.low, _LEAST_STEP), b.high)
    _add(b, bought, amount)
    return _spread(s, b, b.weight[sold] - amount, sold)


@subroutine
def _best_step(b: PortfolioState, price: float, gain: float, slope: float, curve: float) -> float:
    """The t that minimises risk less `price` times return."""
    pull = price * gain
    if pull * pull >= curve:
        return math.copysign(np.inf, pull)
    least = max(b.variance - slope * slope / curve, 0.0)
    return (pull * math.sqrt(least / (1.0 - pull * pull / curve)) - slope) / curve


@subroutine
def _trade(s: State, b: PortfolioState, i: int, style: int) -> bool:
    """Move weight between two assets, or among three so that the return stays as it is.

    An odd style brings in a new asset, where the limits let it in at any weight.
    """
    x, y = b.assets[below(s, b.n_held)], b.assets[below(s, b.n_held)]
    if style & 1 and b.low == 0.0 and b.n_held < b.most:
        x = _asset_to_buy(s, b, i)
    if x == y:
        return False
    if style < _THREE_WAY:
        _add(b, x, 1.0)
        _add(b, y, -1.0)
    else:
        z = b.assets[below(s, b.n_held)]
        size = abs(b.mean[y] - b.mean[z]) + abs(b.mean[z] - b.mean[x])
        if z == x or z == y or size == 0.0:
            return False
        _add(b, x, (b.mean[y] - b.mean[z]) / size)
        _add(b, y, (b.mean[z] - b.mean[x]) / size)
        _add(b, z, -b.shift[0] - b.shift[1])
    gain, slope, curve = _measure(b)
    step = _best_step(b, s.factors[i, 0] / s.factors[i, 1], gain, slope, curve)
    if style == _RANDOM_STEP:  # It fills the front between the subproblems' optima.
        step = math.copysign(math.exp(-_STEP_LOG_RANGE * uniform(s)), uniform(s) - 0.5)
    for p in range(b.n_moved):
        shift, weight = b.shift[p], b.weight[b.moved[p]]
        if shift != 0.0:
            one, other = (b.low - weight) / shift, (b.high - weight) / shift
            step = min(max(step, min(one, other)), max(one, other))
    for p in range(b.n_moved):
        b.shift[p] *= step
    return abs(step) > _LEAST_STEP


@llvm_inlined
def _propose(s: State, b: PortfolioState, i: int, change: np.ndarray) -> bool:
    b.n_moved = 0
    style = below(s, _HOLDINGS + (3 if b.low > 0.0 or b.n_held == b.most else 1))
    if not (_trade(s, b, i, style) if style < _HOLDINGS else _change_holdings(s, b, i)):
        return False
    gain, slope, curve = _measure(b)
    b.variance_after = max(b.variance + 2.0 * slope + curve, 0.0)
    change[0] = 0.0 if _THREE_WAY <= style < _HOLDINGS else -gain
    change[1] = math.sqrt(b.variance_after) - math.sqrt(b.variance)
    return True


@subroutine
def _set_weight(b: PortfolioState, x: int, weight: float) -> None:
    shift, exposure, column = weight - b.weight[x], b.exposure, b.covariance[x]
    for y in range(exposure.size):
        exposure[y] += shift * column[y]
    if (weight > 0.0) != (b.weight[x] > 0.0):
        border = b.n_held - (weight == 0.0)
        b.n_held += 1 if weight > 0.0 else -1
        other, place = b.assets[border], b.place[x]
        b.assets[border], b.assets[place] = x, other
        b.place[other], b.place[x] = place, border
    b.weight[x] = weight


@subroutine
def _commit(b: PortfolioState) -> None:
    for p in range(b.n_moved):
        weight = b.weight[b.moved[p]] + b.shift[p]
        if weight < b.low + _ROUNDING_ERROR:
            weight = b.low if weight > 0.5 * b.low else 0.0
        _set_weight(b, b.moved[p], b.high if weight > b.high - _ROUNDING_ERROR else weight)
    b.variance = b.variance_after


@subroutine
def _load(b: PortfolioState, row: np.ndarray) -> None:
    n = b.mean.size
    b.n_held, b.variance = 0, row[n + 1] ** 2
    for x in range(n):
        b.assets[x] = b.place[x] = x
        b.weight[x] = b.exposure[x] = 0.0
    for x in range(n):
        if row[x] > 0.0:
            _set_weight(b, x, row[x])


@subroutine
def _store(b: PortfolioState, row: np.ndarray) -> int:
    """Rounding error in the weights' sum goes to the asset that is farthest from its limits."""
    n, total, freest, room = b.mean.size, 0.0, 0, -1.0
    for x in range(n):
        weight = row[x] = b.weight[x]
        total += weight
        if weight > 0.0 and min(weight - b.low, b.high - weight) > room:
            freest, room = x, min(weight - b.low, b.high - weight)
    if room > abs(1.0 - total):
        row[freest] += 1.0 - total
    # Measured from the best mean held, so that rounding cannot rank mixes of assets that tie.
    top, gain, variance = -np.inf, 0.0, 0.0
    for p in range(b.n_held):
        top = max(top, b.mean[b.assets[p]])
    for x in range(n):
        if row[x] > 0.0:
            gain += row[x] * (b.mean[x] - top)
    for p in range(b.n_held):
        x, exposure = b.assets[p], 0.0
        for q in range(b.n_held):
            exposure += b.covariance[x, b.assets[q]] * row[b.assets[q]]
        variance += row[x] * exposure
    row[n], row[n + 1] = -(top + gain), math.sqrt(max(variance, 0.0))
    return b.n_held * (b.n_held + n // 8) + 2 * n


@kernel
def _walk(header: Integers, plan: Integers, slot: int, portfolio: Integers) -> None:
    walk(header, plan, slot, open_portfolio(portfolio), _load, _propose, _commit, _store)


class PortfolioMoves(Moves):
    """The moves for one instance."""

    def __init__(self, instance: PortfolioInstance, limits: Limits) -> None:
        n = len(instance.mean)
        self.pace = _pace(n)
        self.limits = limits
        self.deviation = np.sqrt(np.diag(instance.covariance))
        self.portfolio = b = PortfolioState()
        b.mean, b.covariance = instance.mean, instance.covariance
        b.most, b.low, b.high = limits.most, limits.low, limits.high
        b.weight = b.exposure = b.assets = b.place = np.zeros(n)
        b.moved = b.shift = np.zeros(n + 3)

    def prepare(self, i: int, factors: np.ndarray) -> float:
        spread = factors[0] * self.portfolio.mean.std() + factors[1] * self.deviation.mean()
        return float(spread) / min(self.limits.most, max(self.limits.fewest, 20))

    def start(self, i: int, factors: np.ndarray) -> np.ndarray:
        """As few assets as the limits allow, which are the best taken singly."""
        limits, genes = self.limits, np.zeros(len(self.deviation))
        order = np.argsort(
            factors[1] * self.deviation - factors[0] * self.portfolio.mean, kind="stable"
        )
        spare = (
            1 - limits.fewest * limits.low - (limits.high - limits.low) * np.arange(limits.fewest)
        )
        genes[order[: limits.fewest]] = np.clip(limits.low + spare, limits.low, limits.high)
        return genes

    def values(self, genes: np.ndarray) -> np.ndarray:
        held = np.flatnonzero(genes)
        weights, covariance = genes[held], self.portfolio.covariance[np.ix_(held, held)]
        variance = ((covariance * weights).sum(axis=1) * weights).sum()
        top = self.portfolio.mean[held].max()
        gain = top + (weights * (self.portfolio.mean[held] - top)).cumsum()[-1]
        return np.array([-gain, math.sqrt(max(variance, 0))])

    def walk(self, header: np.ndarray, plan: np.ndarray, slot: int) -> None:
        _walk(header, plan, slot, self.portfolio.header)


def _pace(n: int) -> Pace:
    return Pace(
        budget=4_000_000 + 10_000 * n,
        population=100,
        temperatures=(0.1, 0.003),
        archive_size=2_500,
        length=4_000 + 20 * n,
        descent=15 + n,
        warm=0.15,
        cold=0.15,
        strict=0.95,
    )
