"""2-opt and Or-opt moves, on lists of each city's nearest others by the subproblem's weights."""

from __future__ import annotations

import numpy as np

from mosad._anneal.moves import walk
from mosad._anneal.rng import below, uniform
from mosad._apps.tsp.read import TspInstance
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

_CANDIDATES = 10
# The share of moves that look beyond the list, which may never leave a cluster of cities.
_FAR_SHARE = 0.03
# With one-way costs, turning a stretch round costs a sum along it, so only short ones are turned.
_LONGEST_TURN = 40

# A move's style is drawn from 0 to 15, and each kind has the styles from its own to the next's.
# Lower ones are 2-opt. The rest are Or-opt, of a short or any stretch, as it is or turned round.
_SHORT, _LONG, _SHORT_TURNED, _LONG_TURNED = 6, 8, 11, 13
# The tour is cut into a | b..c | d..e | f, and joined again as:
_TURN, _SWAP, _SWAP_TURNED = range(3)  # a c..b d;  a d..e b..c f;  a e..d b..c f


class Tour(Shared):
    """The costs, the current tour and the move last proposed."""

    n = field(np.int64)
    costs = field(np.float64, 3)  # from, to, objective: an edge's costs lie together
    symmetric = field(np.int64)
    near = field(np.int16, 3)  # subproblem, city, rank
    city = field(np.int32, 1)  # at each place
    place = field(np.int32, 1)  # of each city
    heading = field(np.int64)  # 1 or -1: the way that the tour runs through the places
    kind = field(np.int64)
    ends = field(np.int64, 1)  # a, b, c, d, e, f
    lowest = field(np.float64, 1)  # scratch space for making a list


open_tour = compiled_view(Tour)


@inlined
def _wrap(place: int, n: int) -> int:
    return place + n * (place < 0) - n * (place >= n)


@inlined
def _pick_near(s: State, t: Tour, i: int, city: int) -> int:
    draw = uniform(s)
    if draw >= 1.0 - _FAR_SHARE:
        return below(s, t.n)
    return t.near[i, city, int(draw * (draw + 1.0) * 0.5 * t.near.shape[2] / (1.0 - _FAR_SHARE))]


@subroutine
def _add_turn(t: Tour, first: int, edges: int, way: int, change: np.ndarray) -> None:
    """Add the cost of travelling some edges, from a place on, in the other direction."""
    for edge in range(edges):
        x, y = t.city[_wrap(first + way * edge, t.n)], t.city[_wrap(first + way * (edge + 1), t.n)]
        for j in range(change.size):
            change[j] += t.costs[y, x, j] - t.costs[x, y, j]


@inlined
def _propose(s: State, t: Tour, i: int, change: np.ndarray) -> bool:
    n, city, place, costs, ends = t.n, t.city, t.place, t.costs, t.ends
    draw = below(s, 32 * n)  # One draw gives the place, the direction and the style.
    at, style = draw >> 5, draw & 15
    way = 1 - ((draw >> 3) & 2) if t.symmetric else t.heading
    a, b = city[at], city[_wrap(at + way, n)]
    # Every move makes this city follow a. Offsets count from a, along the tour.
    offset = _wrap(way * (place[_pick_near(s, t, i, a)] - at), n)
    if offset < 2:
        return False
    if style < (_SHORT if t.symmetric else 1):
        c, d = city[_wrap(at + way * offset, n)], city[_wrap(at + way * (offset + 1), n)]
        for j in range(change.size):
            change[j] = costs[a, c, j] + costs[b, d, j] - costs[a, b, j] - costs[c, d, j]
        if not t.symmetric:
            if offset > _LONGEST_TURN:
                return False
            _add_turn(t, _wrap(at + way, n), offset - 1, way, change)
        t.kind, ends[0], ends[1], ends[2], ends[3] = _TURN, a, b, c, d
        return True
    turned = style >= _SHORT_TURNED and t.symmetric != 0
    first = last = offset  # the offsets of d and e
    if turned and style < _LONG_TURNED:
        first -= style - _SHORT_TURNED + 1
    elif turned:
        first = _wrap(way * (place[_pick_near(s, t, i, b)] - at), n)
    elif _SHORT <= style < _LONG:
        last += below(s, 3)
    else:
        # Or-opt for a stretch of any length: it ends where c is given a near city too.
        c = city[_wrap(at + way * (offset - 1), n)]
        last = _wrap(way * (place[_pick_near(s, t, i, c)] - at) - 1, n)
    if first < 2 or last < first or last >= n:
        return False
    c, d = city[_wrap(at + way * (first - 1), n)], city[_wrap(at + way * first, n)]
    e, f = city[_wrap(at + way * last, n)], city[_wrap(at + way * (last + 1), n)]
    head, tail = (e, d) if turned else (d, e)
    for j in range(change.size):
        added = costs[a, head, j] + costs[tail, b, j] + costs[c, f, j]
        change[j] = added - costs[a, b, j] - costs[c, d, j] - costs[e, f, j]
    t.kind = _SWAP_TURNED if turned else _SWAP
    ends[0], ends[1], ends[2], ends[3], ends[4], ends[5] = a, b, c, d, e, f
    return True


@subroutine
def _turn(t: Tour, a: int, b: int, c: int) -> None:
    """Make a b..c into a c..b, by reversing that stretch or the rest, whichever is shorter."""
    n, city, place = t.n, t.city, t.place
    low, high = place[b], place[c]
    if city[_wrap(place[a] + 1, n)] != b:
        low, high = high, low
    length = _wrap(high - low, n) + 1
    if 2 * length > n:
        low, high, length = _wrap(high + 1, n), _wrap(low - 1, n), n - length
        t.heading = -t.heading
    for _ in range(length // 2):
        x, y = city[low], city[high]
        city[low], city[high], place[x], place[y] = y, x, high, low
        low, high = (low + 1 if low + 1 < n else 0), (high - 1 if high else n - 1)


@subroutine
def _commit(t: Tour) -> None:
    ends = t.ends
    a, b, c, d, e = ends[0], ends[1], ends[2], ends[3], ends[4]
    if t.kind == _TURN:
        _turn(t, a, b, c)
        return
    _turn(t, a, b, e)
    _turn(t, d, c, b)
    if t.kind == _SWAP:
        _turn(t, a, e, d)


@subroutine
def _load(t: Tour, row: np.ndarray) -> None:
    t.heading = 1
    for at in range(t.n):
        t.city[at] = city = int(row[at])
        t.place[city] = at


@subroutine
def _store(t: Tour, row: np.ndarray) -> int:
    """A tour is always written from its first city, and one way round, so that it has one sum."""
    n, m, city, at, way = t.n, t.costs.shape[2], t.city, t.place[0], t.heading
    if t.symmetric:
        way = 1 if city[_wrap(at + 1, n)] < city[_wrap(at - 1, n)] else -1
    for k in range(n):
        row[k] = city[_wrap(at + way * k, n)]
    for j in range(m):
        total, previous = 0.0, 0
        for k in range(1, n + 1):
            following = int(row[k]) if k < n else 0
            total += t.costs[previous, following, j]
            previous = following
        row[n + j] = total
    return 4 * n * m


@kernel
def _walk(header: Integers, plan: Integers, slot: int, tour: Integers) -> None:
    walk(header, plan, slot, open_tour(tour), _load, _propose, _commit, _store)


@inlined
def _weighted(t: Tour, x: int, y: int, factors: np.ndarray) -> float:
    total = 0.0
    for j in range(factors.size):
        total += factors[j] * t.costs[x, y, j]
    return total


@kernel
def _list_nearest(tour: Integers, i: int, factors: np.ndarray, gaps: np.ndarray) -> None:
    """Fill subproblem i's lists, and for each city the gap from its nearest to its fifth."""
    t = open_tour(tour)
    width, lowest = t.near.shape[2], t.lowest
    for x in range(t.n):
        listed = t.near[i, x]
        for rank in range(width):
            lowest[rank] = np.inf
        # Beginning after x spreads ties over the cities, where they would all go to the first.
        for step in range(1, t.n):
            y = x + step if x + step < t.n else x + step - t.n
            cost, rank = _weighted(t, x, y, factors), width - 1
            if cost < lowest[rank]:
                while rank and lowest[rank - 1] > cost:
                    lowest[rank], listed[rank] = lowest[rank - 1], listed[rank - 1]
                    rank -= 1
                lowest[rank], listed[rank] = cost, y
        gaps[x] = lowest[min(4, width - 1)] - lowest[0]


@kernel
def _nearest_neighbour(tour: Integers, i: int, factors: np.ndarray, row: np.ndarray) -> None:
    t = open_tour(tour)
    n, place = t.n, t.place
    for x in range(n):
        place[x] = -1
    x = i % n
    for at in range(n):
        t.city[at], place[x] = x, at
        chosen, lowest = -1, np.inf
        for y in t.near[i, x]:
            if chosen < 0 and place[y] < 0:
                chosen = y
        for y in range(n if chosen < 0 else 0):
            if place[y] < 0 and _weighted(t, x, y, factors) < lowest:
                chosen, lowest = y, _weighted(t, x, y, factors)
        x = chosen
    t.heading = 1
    _store(t, row)


class TourMoves(Moves):
    """The moves for one instance."""

    def __init__(self, instance: TspInstance) -> None:
        m, n = instance.costs.shape[:2]
        self.pace = _pace(n, m)
        self.tour = t = Tour()
        t.n, t.symmetric = n, instance.symmetric
        t.costs = instance.costs.transpose(1, 2, 0)
        t.city = t.place = np.zeros(n)
        t.ends, t.lowest = np.zeros(6), np.zeros(_CANDIDATES)

    def make_room(self, size: int) -> None:
        n = self.tour.n
        self.tour.near = np.zeros((size, n, min(_CANDIDATES, n - 1)), dtype=np.int16)

    def prepare(self, i: int, factors: np.ndarray) -> float:
        gaps = np.empty(self.tour.n)
        _list_nearest(self.tour.header, i, factors, gaps)
        # The median, since a missing road is often given as a vast cost.
        return float(np.median(gaps[gaps > 0])) if gaps.any() else 0.0

    def start(self, i: int, factors: np.ndarray) -> np.ndarray:
        row = np.empty(self.tour.n + len(factors))
        _nearest_neighbour(self.tour.header, i, factors, row)
        return row[: self.tour.n]

    def values(self, genes: np.ndarray) -> np.ndarray:
        cities = genes.astype(int)
        return self.tour.costs[cities, np.roll(cities, -1)].cumsum(axis=0)[-1]

    def walk(self, header: np.ndarray, plan: np.ndarray, slot: int) -> None:
        _walk(header, plan, slot, self.tour.header)


def _pace(n: int, m: int) -> Pace:
    return Pace(
        budget=min(3_000 * n * n, 24_000_000 + 60_000 * n),
        population=64 if m == 2 else 128,
        temperatures=(0.3, 0.1),
        archive_size=4_000 if m == 2 else 2_000,
        length=min(300 * n, 20_000 + 100 * n),
        descent=5 * n,
        warm=0.5,
        cold=0.1,
        strict=0.1,
    )
