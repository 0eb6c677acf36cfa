"""Small random changes to designs of any kind, and designs that lie between two others."""

from __future__ import annotations

import math

import numpy as np

from mosad._model.space import Space

#: A real step is its range, shrunk by up to the exponential of this.
_STEP_SPAN = 5.0


class Moves:
    """Every design that these make is within the space, whatever the rules say of it."""

    def __init__(self, space: Space, ranges: np.ndarray) -> None:
        self._space, self._ranges = space, ranges
        self._free = np.flatnonzero(ranges[:, 0] < ranges[:, 1])
        blocks = list(zip(space.genes.values(), space.layout, strict=True))
        self._orders = [(genes, each[2]) for genes, each in blocks if each[0] == "permutation"]
        self._genes = [
            (kind, genes, detail, *ranges[k].tolist())
            for genes, (kind, _, detail) in blocks
            for k in range(genes.start, genes.stop)
        ]

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Random designs."""
        (low, high), space = self._ranges.T, self._space
        unit, half = rng.random((count, space.n_genes)), 0.5 * space.is_whole
        rows = space.nearest(low - half + unit * (high - low + 2 * half))
        for genes, items in self._orders:
            rows[:, genes] = np.array(items)[unit[:, genes].argsort(axis=1)]
        return rows

    def nudged(
        self, rows: np.ndarray, rng: np.random.Generator, origins: np.ndarray | None = None
    ) -> np.ndarray:
        """Each row with one variable changed; half the time where it differs from its origin."""
        rows = rows.copy()
        if not len(self._free):
            return rows
        chosen = self._free[rng.integers(len(self._free), size=len(rows))]
        if origins is not None:
            marks = (rows != origins) * rng.random(rows.shape)
            # Where one gene differs, to change it again would repair nothing.
            near = ((marks > 0).sum(axis=1) > 1) & (rng.random(len(rows)) < 0.5)
            chosen = np.where(near, marks.argmax(axis=1), chosen)
        draws = rng.random((len(rows), 3)).tolist()
        for row, k, (u, v, w) in zip(rows, chosen.tolist(), draws, strict=True):
            kind, genes, detail, low, high = self._genes[k]
            if kind == "permutation":
                _reorder(row[genes], k - genes.start, u, v)
            elif kind == "subset":
                _change_members(row[genes], detail[0], detail[1], u, v, w)
            elif kind == "choice":
                row[k] = (row[k] + 1 + int(u * high)) % (high + 1)
            else:
                way = -1 if row[k] >= high or (row[k] > low and v < 0.5) else 1
                row[k] = min(max(_stepped(kind, row[k], way, high - low, u), low), high)
        return rows

    def halfway(self, rows: np.ndarray, others: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Numbers are averaged, as are places in an order. The rest come from either design."""
        either = np.where(rng.random(rows.shape) < 0.5, rows, others)
        mean = (rows + others) / 2 + 0.01 * (either - rows / 2 - others / 2)
        middle = self._space.nearest(np.where(self._space.kinds == "choice", either, mean))
        for genes, items in self._orders:
            first, second = (each[:, genes].argsort(kind="stable") for each in (rows, others))
            places = first + second + rng.random(first.shape)
            middle[:, genes] = np.sort(items)[places.argsort(axis=1)]
        return middle


def _stepped(kind: str, gene: float, way: int, span: float, draw: float) -> float:
    if kind == "integer":
        return gene + way * math.floor((span + 1) ** (draw * draw))
    moved = gene + way * span * math.exp(-_STEP_SPAN * draw)
    if kind == "real":
        return moved
    old, new = round(math.exp(gene)), round(math.exp(moved))
    return math.log(max(new if new != old else old + way, 1))


def _reorder(order: np.ndarray, place: int, u: float, v: float) -> None:
    """Swap two items or move one, more often over a short way."""
    distance = int(len(order) ** u)
    other = (place + distance * (1 if v < 0.5 else -1)) % len(order)
    item = order[place]
    if v % 0.5 < 0.15:
        order[place] = order[other]
    elif other > place:
        order[place:other] = order[place + 1 : other + 1]
    else:
        order[other + 1 : place + 1] = order[other:place]
    order[other] = item


def _change_members(
    members: np.ndarray, fewest: int, most: int, u: float, v: float, w: float
) -> None:
    """Add, drop or exchange, each as often, however few or many the members are."""
    held, others = members.nonzero()[0], (members == 0).nonzero()[0]
    only_adds, only_drops = u < 1 / 3 and len(held) < most, u > 2 / 3 and len(held) > fewest
    if len(held) and not only_adds and (len(others) or len(held) > fewest):
        members[held[int(v * len(held))]] = 0.0
    if len(others) and not only_drops and (len(held) or most):
        members[others[int(w * len(others))]] = 1.0
