"""The linear rules of one problem, ready to repair its designs."""

from __future__ import annotations

import numpy as np

from mosad._model.conflicts import size_rows
from mosad._model.linear import Linear
from mosad._repair.linear import settle, system_of
from mosad._repair.projection import System

#: How often a repair first tries to leave alone the values that are on a bound, and those that the
#: move changed; and how often it puts most of the change on a few variables.
_KEEP_BOUNDS, _KEEP_MOVE, _FEW = 0.7, 0.6, 0.5
#: How often a design is kept on the limits that its parent is on; how often each is then let go;
#: and how far out it is pushed, as a multiple of how far the move took it from them.
_ON_FACES, _RELEASED, _PUSH = 0.5, 0.1, 3.0


class Polytope:
    """The rows, with the size of any subset whose items they use.

    Attributes:
        lower, upper: The bounds of the values, as the rows draw them in.
        ranges: The same for the genes.
    """

    def __init__(self, stated: Linear) -> None:
        self.values = values = stated.values
        self.linear = Linear([*stated.rows, *size_rows(stated)], values)
        self.lower, self.upper = stated.bounds
        is_plain = (values.step == 0) & ~values.is_log
        self.ranges = np.where(is_plain, stated.bounds, values.space.ranges.T).T
        self.is_used = np.isin(np.arange(len(self.lower)), self.linear.columns)
        self._squares = np.ptp(self.ranges, axis=1) ** 2 * values.is_movable
        self._squares *= np.where(values.space.is_whole, values.step, 1.0) ** 2
        self._rounded = np.flatnonzero(values.is_log & (values.step == 0) & self.is_used)
        is_continuous = self.linear.sums(1.0 * (values.step[self.linear.columns] == 0)) > 0
        self._faces = is_continuous & (self.linear.low < self.linear.high)
        self._has_faces = bool(self._faces.any())
        self._system = self._new_system(self.lower, self.upper, values.step)

    def repair(
        self, genes: np.ndarray, parents: np.ndarray | None, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Designs near these, and which of them meet the rows.

        Args:
            parents: The designs that they were made from. Without, it takes the nearest point.
        """
        if not self.linear.rows:
            return genes.copy(), np.ones(len(genes), dtype=bool)
        values, mobilities = self.values.of(genes), self.mobilities(genes, parents, rng)
        if parents is not None and self._has_faces:
            self._press_on_faces(values, self.values.of(parents), mobilities, rng)
        return self.repair_values(values, genes, mobilities, rng)

    def repair_values(
        self,
        values: np.ndarray,
        genes: np.ndarray,
        mobilities: tuple[np.ndarray, np.ndarray],
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The same from values, which may lie outside the bounds. They are changed."""
        preferred, plain = mobilities
        if not self.is_used.all():
            preferred, plain = preferred * self.is_used, plain * self.is_used
        done = settle(self._system, values, (preferred, plain), rng)
        if self.values.is_plain:
            return np.where(done[:, None], values + 0.0, genes), done
        repaired = np.where(done[:, None], self.genes(values, genes), genes)
        if len(self._rounded):
            self._allow_for_rounding(repaired, done, plain, rng)
        return repaired, done & self.linear.hold(repaired)

    def genes(self, values: np.ndarray, before: np.ndarray) -> np.ndarray:
        """The genes of values that were made from the designs `before`."""
        inside = values.clip(self.values.lower, self.values.upper)
        return np.where(inside == self.values.of(before), before, self.values.genes(inside, before))

    def mobilities(
        self, genes: np.ndarray, parents: np.ndarray | None, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """How readily each value gives way: at the first attempt, and at later ones.

        The nearest point spreads a change thinly over all the variables. That spoils the zeros of
        a sparse mixture, and never trades one ingredient for just one other.
        """
        plain = np.tile(self._squares, (len(genes), 1))
        if self.values.is_log.any():
            plain[:, self.values.is_log] *= np.exp(2 * genes[:, self.values.is_log])
        if parents is None:
            return plain, plain
        if self.values.step.all():  # Jumps ask only whether a value may change.
            return plain * ((genes == parents) | (rng.random((len(genes), 1)) > _KEEP_MOVE)), plain
        keeps_bounds, keeps_move, few = rng.random((3, len(genes), 1))
        shares = rng.random(genes.shape) ** 2
        plain *= np.where(few < _FEW, shares * shares * shares + 1e-3, 1.0)
        is_moved = genes != parents
        keeps_move += 2 * is_moved.sum(axis=1, keepdims=True) > genes.shape[1]
        on_bound = (genes <= self.ranges[:, 0]) | (genes >= self.ranges[:, 1])
        on_bound &= self.values.step == 0
        kept = (on_bound & (keeps_bounds < _KEEP_BOUNDS)) | (is_moved & (keeps_move < _KEEP_MOVE))
        return plain * ~kept, plain

    def on_grid(self, genes: np.ndarray, steps: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Values near one design that meet the rows, and are multiples of the steps above 0.

        They are returned as they were if none are found.
        """
        values, unit = self.values.of(genes[None]), np.where(steps > 0, steps, 1.0)
        lower = np.where(steps > 0, np.ceil(self.lower / unit - 1e-9) * unit, self.lower)
        upper = np.where(steps > 0, np.floor(self.upper / unit + 1e-9) * unit, self.upper)
        system = self._new_system(lower, upper, np.where(steps > 0, steps, self.values.step))
        mobility = steps[None] ** 2 * self.is_used
        near = np.where(steps > 0, (np.rint(values / unit) * unit).clip(lower, upper), values)
        found = settle(system, near, (mobility, mobility), rng)[0]
        return np.asarray(near[0] if found else values[0])

    def _press_on_faces(
        self,
        values: np.ndarray,
        parents: np.ndarray,
        mobilities: tuple[np.ndarray, np.ndarray],
        rng: np.random.Generator,
    ) -> None:
        """Push some designs out through the limits that their parents are on.

        The projection then leaves them on those limits. Where many bind, a move that leaves any of
        them is nearly always worse.
        """
        linear, p = self.linear, self._system
        chosen = np.flatnonzero(rng.random(len(values)) < _ON_FACES)
        before, after = (
            linear.sums(v[chosen][:, linear.columns] * linear.data) for v in (parents, values)
        )
        near = 1e-9 * linear.reach
        sides = 1.0 * (before >= linear.high - near) - (before <= linear.low + near)
        sides *= self._faces & (rng.random(sides.shape) > _RELEASED)
        if not sides.any():
            return
        mobility = mobilities[0][chosen] * (self.values.step == 0)
        squares = linear.sums(mobility[:, linear.columns] * linear.data**2)
        norms = np.sqrt(np.where(squares > 0, squares, np.inf))
        distance = abs(sides * (after - before) / norms).max(axis=1, keepdims=True)
        pushes = _PUSH * sides * distance / norms
        terms = pushes[:, p.column_rows] * linear.data[p.column_entries]
        used = np.flatnonzero(self.is_used)
        values[np.ix_(chosen, used)] += mobility[:, used] * np.add.reduceat(
            terms, p.column_starts[used], axis=1
        )
        mobilities[1][chosen] = np.where(mobility > 0, mobility, mobilities[1][chosen])

    def _new_system(self, lower: np.ndarray, upper: np.ndarray, step: np.ndarray) -> System:
        linear = self.linear
        p = system_of(linear.starts, linear.columns, lower, upper, step)
        p.data, p.tolerance = linear.data, linear.tolerance + 1e-300
        p.low, p.high = linear.low, linear.high
        return p

    def _allow_for_rounding(
        self, genes: np.ndarray, done: np.ndarray, mobility: np.ndarray, rng: np.random.Generator
    ) -> None:
        """Large values on a log scale have few decimals, so smaller ones make up the difference."""
        linear, mobility = self.linear, mobility * (self.values.step == 0)
        for _ in self._rounded:
            values = self.values.of(genes)
            totals = linear.sums(values[:, linear.columns] * linear.data)
            excess = np.maximum(linear.low - totals, totals - linear.high)
            off = np.flatnonzero(done & (excess > linear.tolerance / 2).any(axis=1))
            if not len(off):
                return
            sizes = values[off][:, self._rounded] * (mobility[off][:, self._rounded] > 0)
            mobility[off, self._rounded[sizes.argmax(axis=1)]] = 0.0
            values = values[off]
            met = settle(self._system, values, (mobility[off], mobility[off]), rng)
            genes[off[met]] = self.genes(values[met], genes[off[met]])
