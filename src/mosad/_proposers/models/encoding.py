"""Designs as the models see them: columns from -1 to 1, with one for each item of a choice."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mosad._model.rules import allowed
from mosad._model.space import Space

if TYPE_CHECKING:
    from mosad._repair.repairer import Repairer

#: A positive variable whose bounds differ by this factor is also tried on a log scale.
_LOG_RATIO = 2.0
_MOST_GENES, _MOST_ITEMS = 60, 300


def why_not(space: Space) -> str | None:
    """Why surrogates do not apply to these variables, as a clause; None if they do."""
    if (count := np.count_nonzero(np.ptp(space.ranges, axis=1))) > _MOST_GENES:
        return (
            f"they take at most {_MOST_GENES} variables, counting each item of a Subset or a "
            f"Permutation as one, but there are {count:,}"
        )
    is_choice = space.kinds == "choice"
    is_choice[list(space.listed_numbers)] = False
    if (items := int((space.ranges[is_choice, 1] + 1).sum())) > _MOST_ITEMS:
        return f"they take choices of at most {_MOST_ITEMS} items in all, not {items:,}"
    return None


class Encoding:
    """Turns rows of genes into the models' inputs.

    A fixed variable is left out, unless some of the `known` designs have it at another value.
    """

    def __init__(
        self, space: Space, repairer: Repairer | None = None, known: np.ndarray | None = None
    ) -> None:
        self.space, self.repairer = space, repairer
        self.ranges = repairer.polytope.ranges if repairer else space.ranges
        self.low, self.high = self.ranges.T
        variables = [v for v in space.variables.values() for _ in v._ranges()]
        kinds = space.kinds
        free = self.low < self.high
        ends = np.vstack([self.low, self.high, *([] if known is None else [known])])
        was_free = np.ptp(ends, axis=0) * (np.ptp(space.ranges, axis=1) == 0) > 0
        free |= was_free
        self.is_real = ~space.is_whole
        #: Whether a gene's values have an order, so that a small step is a small change.
        self.is_ordered = self.is_real | (kinds == "integer")
        self.n_free = int(free.sum())
        is_choice = kinds == "choice"
        is_choice[list(space.listed_numbers)] = False
        self._numbers, choices = np.flatnonzero(free & ~is_choice), np.flatnonzero(free & is_choice)
        sizes = self.high[choices].astype(int) + 1
        self._choices = np.repeat(choices, sizes)
        self._items = np.array([item for size in sizes for item in range(size)])
        #: For each column, the gene that it belongs to, and that gene's place among the free ones.
        self.genes = np.append(self._numbers, self._choices)
        self.groups = np.repeat(np.arange(self.n_free), [1] * len(self._numbers) + list(sizes))
        #: The genes of each permutation, and the items that it puts in order.
        self._orders = [
            (genes, np.array(items, dtype=float))
            for genes, (kind, _, items) in zip(space.genes.values(), space.layout, strict=True)
            if kind == "permutation"
        ]

        is_log = np.array([v._is_log for v in variables])
        # A count of steps is proportional to its variable once this is added.
        self._shift = np.array(
            [v._bounds[0] / v._step if v._step and v._bounds else 0.0 for v in variables]
        )
        low = np.where(was_free, ends.min(axis=0), self.low) + self._shift
        high = np.where(was_free, ends.max(axis=0), self.high) + self._shift
        for gene, numbers in space.listed_numbers.items():
            low[gene], high[gene] = numbers.min(), numbers.max()
        for genes, items in self._orders:
            high[genes] = len(items) - 1
        self._least, self._most = low[self._numbers], high[self._numbers]
        wide = (low > 0) & (high >= _LOG_RATIO * low) & ~is_log
        self._logs = np.flatnonzero(wide[self._numbers])
        self.has_logs = bool(self._logs.size)

    def inputs(self, genes: np.ndarray, logs: bool = False) -> np.ndarray:
        """With `logs`, wide positive ranges are on a log scale, where power laws are simple.

        A choice among ordered numbers counts by its number, and an order by each item's place.
        """
        values, low, high = genes + self._shift, self._least, self._most
        for gene, numbers in self.space.listed_numbers.items():
            values[:, gene] = numbers[genes[:, gene].astype(int)]
        for order, _ in self._orders:
            values[:, order] = genes[:, order].argsort(axis=1, kind="stable")
        values = values[:, self._numbers]
        unit = (values - low) / (high - low)
        if logs:
            at = self._logs
            # Past results may lie below the bounds, and even below zero.
            ratios = np.maximum(values[:, at] / low[at], 0.01)
            unit[:, at] = np.log(ratios) / np.log(high[at] / low[at])
        if not self._choices.size:
            return 2 * unit - 1
        return np.hstack([2 * unit - 1, genes[:, self._choices] == self._items])

    def from_unit(self, unit: np.ndarray) -> np.ndarray:
        """The designs at these points of the unit cube. Every whole value has an equal share."""
        span = self.high - self.low
        genes = self.low + np.where(self.is_real, unit * span, np.floor(unit * (span + 1)))
        for members, fewest, most in self.space.sized_subsets:
            share = unit[:, members].sum(axis=1, keepdims=True) % 1  # This is uniform too.
            ranks = unit[:, members].argsort(axis=1).argsort(axis=1)
            genes[:, members] = ranks < fewest + np.floor(share * (most - fewest + 1))
        for order, items in self._orders:
            genes[:, order] = items[unit[:, order].argsort(axis=1)]
        for gene, numbers in self.space.listed_numbers.items():
            genes[:, gene] = numbers.argsort()[genes[:, gene].astype(int)]
        return self.space.at_rest(self.space.nearest(genes))

    def allows(self, genes: np.ndarray) -> np.ndarray:
        """Which rows lie in the space, and meet the rules."""
        return allowed(self.space, self.repairer.rules if self.repairer else None, genes)


def squared_distances(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """From each row of `A` to each row of `B`."""
    squares = A @ (-2 * B.T)
    squares += np.einsum("ij,ij->i", A, A)[:, None]
    squares += np.einsum("ij,ij->i", B, B)
    return np.maximum(squares, 0, out=squares)


def farthest_first(points: np.ndarray, others: np.ndarray, count: int) -> list[int]:
    """Indices of `count` points, each the farthest from `others` and from those before it."""
    gaps = squared_distances(points, others).min(axis=1, initial=np.inf)
    chosen = []
    for _ in range(min(count, len(points))):
        chosen.append(int(gaps.argmax()))
        offsets = points - points[chosen[-1]]
        gaps = np.minimum(gaps, np.einsum("ij,ij->i", offsets, offsets))
        gaps[chosen[-1]] = -1.0
    return chosen
