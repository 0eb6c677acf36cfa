"""The ordered variables as a unit box, in which a proposer can treat them all as reals.

Steps, integers and lists of numbers have half a step of room beyond each bound, so that every
value has an equal share. They are rounded only when a point becomes a design.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from mosad._state import INTEGER, REAL, State


class Axes:
    """The free genes that have an order, and at least three values."""

    def __init__(self, s: State, listed: Mapping[int, np.ndarray], allowed: np.ndarray) -> None:
        """
        Args:
            listed: For each choice among ordered numbers, those numbers.
            allowed: For each gene, whether it may be an axis.
        """
        spans, is_ordered = s.upper - s.lower, s.kind <= INTEGER
        is_ordered[list(listed)] = True
        self.genes = np.flatnonzero(allowed & is_ordered & (spans > (s.kind != REAL)))
        self.n = len(self.genes)
        #: Whether the problem has no other variable to vary.
        self.are_all = self.n == s.free.size
        self._lower, self._upper = s.lower[self.genes], s.upper[self.genes]
        is_whole = s.kind[self.genes] != REAL
        self._origin, self._spans = self._lower - is_whole / 2, spans[self.genes] + is_whole
        #: The distance between two values, or 0 for a real.
        self.steps = is_whole / self._spans
        self._whole = np.flatnonzero(is_whole)
        self._orders = {
            axis: listed[gene].argsort()
            for axis, gene in enumerate(self.genes.tolist())
            if gene in listed and s.kind[gene] != INTEGER
        }

    def points(self, rows: np.ndarray) -> np.ndarray:
        """Where these designs, or solutions, lie in the box."""
        values = rows[:, self.genes]
        for axis, order in self._orders.items():
            values[:, axis] = order.argsort()[values[:, axis].astype(int)]
        return np.asarray((values - self._origin) / self._spans)

    def designs(self, points: np.ndarray, parents: np.ndarray) -> np.ndarray:
        """The designs nearest to the points. Their other genes are those of the parents."""
        values = np.minimum(
            np.maximum(self._origin + points * self._spans, self._lower), self._upper
        )
        if self._whole.size:
            values[:, self._whole] = np.rint(values[:, self._whole])
        for axis, order in self._orders.items():
            values[:, axis] = order[values[:, axis].astype(int)]
        if self.n == parents.shape[1]:
            return np.asarray(values)
        genes = parents.copy()
        genes[:, self.genes] = values
        return genes
