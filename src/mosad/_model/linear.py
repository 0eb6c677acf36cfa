"""Linear rules as a sparse matrix, and the numbers of a design that they act on."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mosad._model.space import Space
from mosad._model.variables import Variable

#: A linear rule holds to this, or to this share of its range if that is less than 1.
TOLERANCE = 1e-9
#: Or, if that is more, to this share of its terms: floats hold no more, and a log scale 13 digits.
PRECISION, LOG_PRECISION = 2e-15, 6e-13


class Row(NamedTuple):
    """`low <= coefficients @ values[genes] <= high`. The label names it in messages."""

    label: str
    genes: list[int]
    coefficients: list[float]
    low: float
    high: float


class Values:
    """Each gene as the number that it stands for: 0.3 for three steps of 0.1.

    Attributes:
        lower, upper: The bounds of the values.
        step: The distance between a gene's values, or 0 where they are continuous.
        is_movable: Its values are continuous or evenly spaced. An item of a subset is 0 or 1.
        is_plain: Every gene is its own value, and is continuous.
    """

    def __init__(self, space: Space) -> None:
        self.space = space
        self.step, self.origin = 1.0 * (space.kinds != "real"), np.zeros(space.n_genes)
        self.is_log = np.zeros(space.n_genes, dtype=bool)
        self.is_movable = ~np.isin(space.kinds, ["choice", "permutation"])
        self.lower, self.upper = space.matrix(space.ranges.T)
        self._logs: list[tuple[int, Variable]] = []
        self._choices: list[tuple[int, np.ndarray]] = []
        for name, variable in space.variables.items():
            k = space.genes[name].start
            if variable._step and variable._bounds:
                self.step[k], self.origin[k] = variable._step, variable._bounds[0]
            elif variable._is_log:
                self.is_log[k] = True
                self._logs.append((k, variable._unbounded()))
            elif variable._choices and variable._bounds:
                items = np.array(variable._choices, dtype=float)
                self.lower[k], self.upper[k] = items.min(), items.max()
                self._choices.append((k, items))
        self._unit = np.where(self.step > 0, self.step, 1.0)
        self.is_plain = not (self._logs or self._choices or space.is_whole.any())

    def of(self, genes: np.ndarray) -> np.ndarray:
        """The values of rows of genes."""
        if self.is_plain:
            return genes.copy()
        values: np.ndarray = self.origin + genes * self._unit
        for k, variable in self._logs:
            values[:, k] = [variable._decode([gene]) for gene in genes[:, k].tolist()]
        for k, items in self._choices:
            values[:, k] = items[genes[:, k].astype(int)]
        return values

    def genes(self, values: np.ndarray, before: np.ndarray) -> np.ndarray:
        """The nearest genes to these values. Those that are not movable stay as in `before`."""
        if self.is_plain:
            return values + 0.0
        genes = (values - self.origin) / self._unit
        genes = np.where(self.space.is_whole, np.rint(genes), genes)
        for k, _ in self._logs:
            numbers = np.rint(values[:, k]) if self.step[k] else values[:, k]
            genes[:, k] = [math.log(number) for number in numbers.tolist()]
        return np.where(self.is_movable, genes.clip(*self.space.ranges.T), before) + 0.0


class Linear:
    """Rows in compressed form. None of them is empty."""

    def __init__(self, rows: Sequence[Row], values: Values) -> None:
        self.rows, self.values = list(rows), values
        self.starts = np.cumsum([0, *(len(row.genes) for row in rows)])
        self.columns = np.array([k for row in rows for k in row.genes], dtype=np.int64)
        self.data = np.array([a for row in rows for a in row.coefficients], dtype=float)
        self.low = np.array([row.low for row in rows], dtype=float)
        self.high = np.array([row.high for row in rows], dtype=float)
        reach = np.maximum(abs(values.lower), abs(values.upper))
        #: The largest that each row's terms can be together.
        self.reach = self.sums(abs(self.data) * reach[self.columns])
        self.tolerance = TOLERANCE * np.minimum(self.reach, 1.0)
        is_rounded = values.is_log & (values.step == 0)
        self._precision = np.where(is_rounded[self.columns], LOG_PRECISION, PRECISION)

    def sums(self, terms: np.ndarray) -> np.ndarray:
        """Add up each row's entries, along the last axis."""
        return np.add.reduceat(terms, self.starts[:-1], axis=-1) if self.rows else terms

    def excess(self, values: np.ndarray) -> np.ndarray:
        """By how much each design misses each row; 0 where it is within the tolerance."""
        terms = values[:, self.columns] * self.data
        totals = self.sums(terms)
        excess: np.ndarray = np.maximum(self.low - totals, totals - self.high)
        excess[excess <= self.tolerance] = 0.0
        if excess.any():
            excess[excess <= self.sums(abs(terms) * self._precision)] = 0.0
        return excess

    def hold(self, genes: np.ndarray) -> np.ndarray:
        """Which rows of genes meet all the rows."""
        return np.asarray(~self.excess(self.values.of(genes)).any(axis=1))

    @functools.cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The bounds of the values, as far as single rows draw them in.

        In "a + b <= 10" with both from 0 to 1000, steps should be of the size of 10.
        """
        lower, upper = self.values.lower.copy(), self.values.upper.copy()
        is_plain = (self.values.step == 0) & ~self.values.is_log
        of_entry = np.repeat(np.arange(len(self.rows)), np.diff(self.starts))
        for _ in range(3):
            ends = np.array([lower, upper])[:, self.columns] * self.data
            least, most = ends.min(axis=0), ends.max(axis=0)
            # Rounding error in a long sum must not cut off a design.
            under, over = (
                4 * PRECISION * (self.sums(abs(each))[of_entry] - abs(each))
                for each in (least, most)
            )
            top = self.high[of_entry] - (self.sums(least)[of_entry] - least) + under
            bottom = self.low[of_entry] - (self.sums(most)[of_entry] - most) - over
            low, high = np.sort([bottom / self.data, top / self.data], axis=0)
            new_lower, new_upper = lower.copy(), upper.copy()
            np.maximum.at(new_lower, self.columns, low)
            np.minimum.at(new_upper, self.columns, high)
            # A bound that moves by little, or leaves no room, is better left as it was typed.
            span, old_span = new_upper - new_lower, upper - lower
            taken = is_plain & (span > 1e-9 * np.maximum(abs(new_lower), abs(new_upper)))
            taken &= span > 1e-13 * old_span
            lower = np.where(taken & (new_lower - lower > 0.01 * old_span), new_lower, lower)
            upper = np.where(taken & (upper - new_upper > 0.01 * old_span), new_upper, upper)
        return lower, upper
