"""Moves of weight between assets that keep the limits. Most take the best step along their line."""

from __future__ import annotations

import math

import numpy as np

from mosad._anneal.moves import walk
from mosad._anneal.rng import below, uniform
from mosad._apps.portfolio.limits import Limits
from mosad._apps.portfolio.read import PortfolioInstance
from mosad._apps.portfolio.state import (
    ROUNDING_ERROR,
    PortfolioState,
    add,
    along_rules,
    keeps_limits,
    measure,
    open_portfolio,
    within_rules,
)
from mosad._jit import (
    Integers,
    inlined,
    kernel,
    subroutine,
)
from mosad._search.running.move_evaluator import Moves, Pace
from mosad._state import State

_LEAST_STEP = 1e-7
_MOST_CONSIDERED = 16  # assets drawn when choosing one to buy
_STEP_LOG_RANGE = 8.0  # a random step lies between exp(-8) and 1
# A move's style is drawn evenly, and each kind has the styles from its own to the next kind's.
_RANDOM_STEP, _TWO_WAY, _THREE_WAY, _HOLDINGS = 0, 1, 4, 6
# With rules, this share of the moves go along those that bind, among up to about so many assets.
_ALONG_RULES, _MOST_TRADED = 0.15, 30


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
        share = min(max(amount, b.low - b.weight[x]), b.caps[x] - b.weight[x])
        if x != spared and abs(share) > ROUNDING_ERROR:
            add(b, x, share)
            amount -= share
        if abs(amount) <= ROUNDING_ERROR:
            return True
    return False


@subroutine
def _change_holdings(s: State, b: PortfolioState, i: int) -> bool:
    """Sell all of an asset, buy the least of a new one, or put a new one in another's place."""
    kind, sold = below(s, 4), b.assets[below(s, b.n_held)]
    if kind == 0:
        add(b, sold, -b.weight[sold])
        return _spread(s, b, b.weight[sold], sold)
    if b.n_held == b.mean.size:
        return False
    bought = _asset_to_buy(s, b, i)
    if kind == 1 and b.n_held < b.most and b.low > 0.0:
        add(b, bought, b.low)
        return _spread(s, b, -b.low, bought)
    add(b, sold, -b.weight[sold])
    if kind == 2:
        add(b, bought, b.weight[sold])
        return True
    amount = min(max(2.0 * uniform(s) * b.weight[sold], b.low, _LEAST_STEP), b.caps[bought])
    add(b, bought, amount)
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
        add(b, x, 1.0)
        add(b, y, -1.0)
    else:
        z = b.assets[below(s, b.n_held)]
        size = abs(b.mean[y] - b.mean[z]) + abs(b.mean[z] - b.mean[x])
        if z == x or z == y or size == 0.0:
            return False
        add(b, x, (b.mean[y] - b.mean[z]) / size)
        add(b, y, (b.mean[z] - b.mean[x]) / size)
        add(b, z, -b.shift[0] - b.shift[1])
    return _scale_move(s, b, i, style == _RANDOM_STEP)


@subroutine
def _trade_along_rules(s: State, b: PortfolioState, i: int) -> bool:
    """Move weight among several assets at once, so that the rules that bind go on binding.

    Where groups cross, as sectors and regions do, no trade between two assets can do that.
    """
    first, wanted = below(s, b.n_held), 3 + below(s, min(b.totals.size + 2, _MOST_TRADED))
    if b.low == 0.0 and b.n_held < b.most and uniform(s) < 0.4:
        add(b, _asset_to_buy(s, b, i), 0.0)
    for turn in range(b.n_held):
        x = b.assets[(first + turn) % b.n_held]
        is_free = b.low < b.weight[x] < b.caps[x] or not (turn or b.n_moved)
        if is_free and b.n_moved < wanted and (b.n_held <= wanted or uniform(s) < 0.8):
            add(b, x, 0.0)
    price = s.factors[i, 0] / s.factors[i, 1] * math.sqrt(b.variance)
    for p in range(b.n_moved):  # The steepest way down.
        b.shift[p] = price * b.mean[b.moved[p]] - b.exposure[b.moved[p]]
    if b.n_moved < 2 or not along_rules(b, below(s, 2 * b.totals.size)):
        return False
    return _scale_move(s, b, i, uniform(s) < 0.25)


@subroutine
def _scale_move(s: State, b: PortfolioState, i: int, at_random: bool) -> bool:
    """Take the best step along the move, or a random one, as far as the limits allow."""
    gain, slope, curve = measure(b)
    step = _best_step(b, s.factors[i, 0] / s.factors[i, 1], gain, slope, curve)
    if at_random:  # It fills the front between the subproblems' optima.
        step = math.copysign(math.exp(-_STEP_LOG_RANGE * uniform(s)), uniform(s) - 0.5)
    for p in range(b.n_moved):
        shift, weight = b.shift[p], b.weight[b.moved[p]]
        if shift != 0.0:
            one, other = (b.low - weight) / shift, (b.caps[b.moved[p]] - weight) / shift
            step = min(max(step, min(one, other)), max(one, other))
    step = within_rules(b, step)
    for p in range(b.n_moved):
        b.shift[p] *= step
    return abs(step) > _LEAST_STEP


@inlined
def _propose(s: State, b: PortfolioState, i: int, change: np.ndarray) -> bool:
    b.n_moved = 0
    style = below(s, _HOLDINGS + (3 if b.low > 0.0 or b.n_held == b.most else 1))
    if b.totals.size and uniform(s) < _ALONG_RULES:
        style, is_legal = _RANDOM_STEP, _trade_along_rules(s, b, i)
    elif style < _HOLDINGS:
        is_legal = _trade(s, b, i, style)
    else:
        is_legal = _change_holdings(s, b, i) and keeps_limits(b)
    if not is_legal:
        return False
    gain, slope, curve = measure(b)
    b.variance_after = max(b.variance + 2.0 * slope + curve, 0.0)
    change[0] = 0.0 if _THREE_WAY <= style < _HOLDINGS else -gain
    change[1] = math.sqrt(b.variance_after) - math.sqrt(b.variance)
    return True


@subroutine
def _set_weight(b: PortfolioState, x: int, weight: float) -> None:
    shift, exposure, column = weight - b.weight[x], b.exposure, b.covariance[x]
    for y in range(exposure.size):
        exposure[y] += shift * column[y]
    for r in range(b.totals.size):
        b.totals[r] += shift * b.coefficients[x, r]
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
        weight, cap = b.weight[b.moved[p]] + b.shift[p], b.caps[b.moved[p]]
        if weight < b.low + ROUNDING_ERROR:
            weight = b.low if weight > 0.5 * b.low else 0.0
        _set_weight(b, b.moved[p], cap if weight > cap - ROUNDING_ERROR else weight)
    b.variance = b.variance_after


@subroutine
def _load(b: PortfolioState, row: np.ndarray) -> None:
    n = b.mean.size
    b.n_held, b.variance = 0, row[n + 1] ** 2
    for x in range(n):
        b.assets[x] = b.place[x] = x
        b.weight[x] = b.exposure[x] = 0.0
    for r in range(b.totals.size):
        b.totals[r] = 0.0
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
        if weight > 0.0 and min(weight - b.low, b.caps[x] - weight) > room:
            freest, room = x, min(weight - b.low, b.caps[x] - weight)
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
        self._starts: dict[tuple[float, ...], np.ndarray] = {}
        self.deviation = np.sqrt(np.diag(instance.covariance))
        self.portfolio = b = PortfolioState()
        b.mean, b.covariance = instance.mean, instance.covariance
        b.most, b.low, b.caps = limits.most, limits.low, limits.caps
        rows, b.least_totals, b.most_totals = limits.matrix
        b.coefficients, b.totals = rows.T, np.zeros(len(rows))
        b.basis = np.zeros((len(rows) + 1, _MOST_TRADED + 3))
        b.weight = b.exposure = b.assets = b.place = np.zeros(n)
        b.moved = b.shift = np.zeros(n + 3)

    def prepare(self, i: int, factors: np.ndarray) -> float:
        spread = factors[0] * self.portfolio.mean.std() + factors[1] * self.deviation.mean()
        return float(spread) / min(self.limits.most, max(self.limits.fewest, 20))

    def start(self, i: int, factors: np.ndarray) -> np.ndarray:
        """As few assets as the limits allow, which are the best taken singly."""
        if self.limits.rules and factors.all():  # A solver is slow, so subproblems share starts.
            factors = np.array([2.0 ** round(math.log2(factors[0] / factors[1])), 1.0])
        key = tuple(factors.tolist())
        if key not in self._starts:
            found = self.limits.cheapest(key[1] * self.deviation - key[0] * self.portfolio.mean)
            self._starts[key] = np.array(self.limits.some_portfolio if found is None else found)
        return self._starts[key].copy()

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
