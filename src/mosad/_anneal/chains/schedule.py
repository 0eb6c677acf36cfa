"""Which chain works on what, and when. This runs in Python, between compiled steps.

1. One chain anneals the middle of the front.
2. One chain for each objective walks outward from there, in rounds, towards its end of the front.
3. The rounds that are left are aimed at random parts of the front, or at the preferred part.
4. Short descents from members of the archive fill in the front.

The chains' results enter only the archive, from which the subproblems take their solutions.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from mosad._anneal.acceptance import NEVER
from mosad._anneal.chains import moves
from mosad._anneal.chains.effects import MOST_VALUES, STEPS, TRENDS, VALUES
from mosad._anneal.chains.state import Chains
from mosad._anneal.settings import Settings
from mosad._anneal.state import (
    CHOICE,
    INTEGER,
    MEMBER,
    POSITION,
    REAL,
    VIOLATION,
    State,
    warped_values,
)

#: A space suits chains if its discrete variables hold so many bits.
_LEAST_BITS = 20
#: The shares of a cycle at which the first stage ends, and ends with a preference, and the last
#: begins. Between them are so many rounds.
_MIDDLE_UNTIL, _MIDDLE_IF_PREFERRED, _DESCENTS_FROM, _ROUNDS = 0.35, 0.15, 0.92, 12
#: The rounds that it takes to reach the ends, along a convex curve and otherwise.
_ROUNDS_OUTWARD, _ROUNDS_IF_HURRIED = 10, 4
#: The share of the uphill moves that is accepted, at these shares of a cycle.
_UPHILL = ((0.0, 0.35, 0.36, 0.92), (0.15, 0.07, 0.04, 0.02))
#: What a chain at an end of the front gives to each of the other objectives.
_LEAST_WEIGHT = 0.005
#: An aimed chain stays within about this share of the front's range of its anchor.
_STRAY = 0.05
#: A larger budget may never be spent, so it is cut into cycles, each so many times the last.
_LONGEST_SINGLE_CYCLE, _LONGEST_FIRST_CYCLE, _GROWTH = 200_000, 30_000, 5
#: The reviews in a cycle, the fewest steps between two, and the steps of a descent.
_REVIEWS, _FEWEST_STEPS, _DESCENT = 120, 4, 12
#: The moves that a typical effect is measured on. Those that are so many times the tenth percentile
#: are left out, as penalties.
_RECENT, _OUTLIER = 128, 300.0
#: The most numbers in the models of the moves' effects.
_MOST_EFFECTS = 2**20


def uses_chains(s: State, settings: Settings) -> bool:
    """Whether the settings allow them, and the space is large and mostly discrete.

    Integers with long ranges count as real numbers, for which the population's moves are better.
    """
    is_allowed = settings.discrete_chains and settings.perturbation == "adaptive"
    if not (is_allowed and s.normalise and s.offers and s.lockstep and settings.archive_size):
        return False
    kind, length, levels = s.kind[s.free], s.block[s.free, 1], (s.upper - s.lower)[s.free] + 1
    is_short = (kind > INTEGER) | ((kind == INTEGER) & (levels <= MOST_VALUES))
    bits = np.log2(np.where(kind == POSITION, np.maximum(length / np.e, 1.4), levels))
    return bool(bits[is_short].sum() >= _LEAST_BITS and 3 * is_short.sum() >= len(kind))


class DiscreteChains(Chains):
    """The guide of the chains."""

    def __init__(self, **fields: Any) -> None:
        super().__init__()
        for name, value in fields.items():
            setattr(self, name, value)

    def attach(self, s: State) -> None:
        """Let the compiled step see the chains as they are now."""
        s.chains = self.header

    def review(self, s: State) -> None:
        """Measure the moves, and start the next round if it is due."""
        warps = float(s.knots.sum() + s.heights.sum()) * s.warped
        if s.n_evals < self.due and warps == self.warps:
            return
        if not self.count:
            self._begin(s)
        rng = np.random.Generator(np.random.PCG64(s.random))
        s.random = rng.bit_generator.random_raw()
        begun, end = _cycle(s)
        age = min(max(s.n_evals - begun, 0) / max(end - begun, 1), 1.0)
        first = _MIDDLE_IF_PREFERRED if s.aspiration.size else _MIDDLE_UNTIL
        number = 0 if age < first else 1 + int(_ROUNDS * (age - first) / (_DESCENTS_FROM - first))
        rows, sizes = _front(s), self._measure(s)
        steps = max((end - begun) // (_REVIEWS * s.size), _FEWEST_STEPS)
        self.uphill = np.interp(age, *_UPHILL) * (s.acceptance != NEVER)
        if number == 0 or rows[0, VIOLATION] > 0:  # Until a design is feasible, there is no front.
            self._anneal_middle(s, rows, sizes)
            number = 0
        elif number > _ROUNDS:
            self._aim(s, rows, sizes, s.size, rng)
            self.uphill, steps = 0.0, min(steps, _DESCENT)
        elif number != self.round or warps != self.warps:
            if self.reach < 1:
                self._walk_outward(s, rows, sizes, rng)
            else:
                self._aim(s, rows, sizes, min(s.m, s.size), rng)
        # Differences between the subproblems' solutions are the best steps for the other numbers.
        others = self.pool_starts[-1] - self.pool_starts[moves.REALS]
        share = min(2 * others / s.free.size + 0.2, 0.5) * (others > 0)
        self.n_population = round(share * s.size) * (number > 0)
        self.round, self.warps, self.due = number, warps, s.n_evals + steps * s.size
        s.reseat = True
        self.attach(s)

    def _anneal_middle(self, s: State, rows: np.ndarray, sizes: np.ndarray) -> None:
        is_new = self.round or not self.count
        self.count, self.reach = 1, 0.0
        self.weights[0], self.bend[0] = 1 / (s.m * sizes), 0.0
        if is_new:
            self.current[0] = rows[np.argmin(_objectives(s, rows) @ self.weights[0])]
        self.anchor[0] = np.nan_to_num(_objectives(s, self.current[:1]))

    def _walk_outward(
        self, s: State, rows: np.ndarray, sizes: np.ndarray, rng: np.random.Generator
    ) -> None:
        F, count = _objectives(s, rows), min(s.m, s.size)
        spans = np.maximum(np.ptp(F, axis=0), sizes)
        is_hurried = s.m > 2 or s.aspiration.size or (self.reach and _curvature(F, spans) > 1)
        self.reach += 1.001 / (_ROUNDS_IF_HURRIED if is_hurried else _ROUNDS_OUTWARD)
        ends = np.eye(s.m)[rng.permutation(s.m)[:count] if count < s.m else slice(None)]
        shares = np.maximum((1 - self.reach) / s.m + self.reach * ends, _LEAST_WEIGHT)
        starts = (F @ (shares / spans).T).argmin(axis=0)
        self._restart(rows[starts], shares / spans, F[starts], 0.0, sizes)

    def _aim(
        self, s: State, rows: np.ndarray, sizes: np.ndarray, count: int, rng: np.random.Generator
    ) -> None:
        """Start each chain where a ray meets the front, with weights that are normal to it."""
        F = _objectives(s, rows)
        ideal, spans = F.min(axis=0), np.maximum(np.ptp(F, axis=0), sizes)
        origin, rays = ideal, rng.dirichlet(np.full(s.m, 0.7), count) * spans
        if s.cone:
            chosen = rng.integers(s.m * (s.size >= 2 * s.m), s.size, count)
            origin, rays = s.origin, s.directions.T[chosen] / s.inverse_scale
        rays = np.maximum(rays, 1e-9 * spans)
        lengths = ((F - origin).T[:, None] / rays.T[:, :, None]).max(axis=0)
        starts, power = lengths.argmin(axis=1), _curvature(F, spans)
        normals = ((F[starts] - ideal) / spans + 0.01) ** (power - 1) / spans
        anchors = origin + lengths.min(axis=1)[:, None] * rays
        bend = 1 / np.maximum(_STRAY * spans, 3 * sizes) if s.cone or power > 0.9 else 0.0
        self._restart(rows[starts], normals, anchors, bend, sizes)

    def _restart(
        self,
        rows: np.ndarray,
        weights: np.ndarray,
        anchors: np.ndarray,
        bend: np.ndarray | float,
        sizes: np.ndarray,
    ) -> None:
        count = len(rows)
        # A new chain has the temperature and the penalty of the first.
        self.temperature[self.count :], self.penalty[self.count :] = (
            self.temperature[0],
            self.penalty[0],
        )
        self.count, self.current[:count], self.parent[:count] = count, rows, rows
        self.weights[:count] = weights / (weights @ sizes)[:, None]
        self.anchor[:count], self.bend[:count] = anchors, bend

    def _measure(self, s: State) -> np.ndarray:
        """Set a typical move's effect on each output. Returns those on the warped objectives."""
        before, after = np.hsplit(self.recent, 2)
        self.typical[:] = _typical(after - before, self.typical)
        if not s.warped:
            return self.typical[: s.m]
        changes = warped_values(s, after[:, : s.m]) - warped_values(s, before[:, : s.m])
        return _typical(changes, 0.01 / s.inverse_scale)

    def _begin(self, s: State) -> None:
        s.epsilon = s.initial_epsilon = 0.0  # The chains cross infeasible gaps by their penalties.
        n_outputs = s.m + s.k
        self.current = self.parent = np.zeros_like(s.best)
        self.weights = self.anchor = self.bend = np.zeros((s.size, s.m))
        self.temperature, self.penalty = np.full(s.size, 0.05), np.ones(s.size)
        self.recent = np.zeros((_RECENT, 2 * n_outputs))
        outputs = s.best[s.best[:, VIOLATION] < np.inf, s.n : VIOLATION]
        spread = _typical(outputs[1:] - outputs[:-1], np.ones(n_outputs))
        self.typical = spread / np.sqrt(s.free.size)
        self._list_moves(s)
        self._make_models(s, n_outputs)
        self.trial, self.predicted = np.zeros(s.n), np.zeros(s.best.shape[1])
        self.touched = self.sides = np.zeros(s.n + 2)
        self.features = self.amounts = np.zeros(2 * s.n + 4)
        self.keys = np.zeros(s.size)

    def _list_moves(self, s: State) -> None:
        kinds = ([POSITION], [MEMBER], [INTEGER, CHOICE], [REAL])
        groups = [s.free[np.isin(s.kind[s.free], each)] for each in kinds]
        self.pool, self.pool_starts = np.hstack(groups), np.cumsum([0, *map(len, groups)])
        possible = np.array([len(groups[group]) > 0 for group in moves.GROUPS])
        if not np.ptp(s.subset_sizes[groups[moves.SETS]], axis=1).any():
            possible[[moves.ADD, moves.DROP, moves.ADD_MANY, moves.DROP_MANY]] = False
        possible[moves.JUMP] = (s.kind[s.free] == INTEGER).any()
        self.possible = np.hstack([possible, possible & (np.array(moves.GROUPS) != moves.REALS)])
        self.reward = self.uses = self.odds = np.zeros(2 * moves.N_MOVES)

    def _make_models(self, s: State, n_outputs: int) -> None:
        levels = np.where(s.kind == POSITION, s.block[:, 1], s.upper - s.lower + 1)
        by_size = np.isin(s.kind, [MEMBER, REAL]) | ((s.kind == INTEGER) & (levels > MOST_VALUES))
        counts = np.where(by_size, 1, levels).astype(np.int64)
        self.first_feature = np.cumsum(counts) - counts
        last = STEPS if POSITION in s.kind else TRENDS if INTEGER in s.kind else VALUES
        self.n_views = last + 1
        room = _MOST_EFFECTS // (self.n_views * (n_outputs + 1))
        self.totals = np.zeros(1 << min(int(counts.sum() - 1), room // 2).bit_length())
        self.effects = np.zeros((self.n_views * len(self.totals), 1 + n_outputs))
        self.effects[:, 0] = 1.0
        self.fit, self.view = np.zeros((self.n_views * n_outputs, 3)), np.zeros(n_outputs)


def _cycle(s: State) -> tuple[int, int]:
    """The counts of evaluations at which the present cycle begins and ends."""
    done, end = s.n_evals - s.n_given, s.budget - s.n_given
    is_cut = end > _LONGEST_SINGLE_CYCLE
    while is_cut and end > _LONGEST_FIRST_CYCLE:
        if done >= end // _GROWTH:
            return s.n_given + end // _GROWTH, s.n_given + end
        end //= _GROWTH
    return s.n_given, s.n_given + end


def _front(s: State) -> np.ndarray:
    if not s.archive_count:
        return s.best[[s.best[:, VIOLATION].argmin()]]
    return np.vstack([s.archive[: s.archive_count], s.extreme_points])


def _objectives(s: State, rows: np.ndarray) -> np.ndarray:
    return warped_values(s, rows[:, s.n : s.n + s.m])


def _typical(changes: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """For each column, the mean size of the changes that are neither zero nor outliers."""
    sizes = np.sort(np.where(abs(changes) > 0, abs(changes), np.inf), axis=0)
    if not len(sizes):
        return otherwise
    small = sizes[(sizes < np.inf).sum(axis=0) // 10, np.arange(sizes.shape[1])]
    counted = sizes / _OUTLIER < small
    means = np.where(counted, sizes, 0.0).sum(axis=0) / np.maximum(counted.sum(axis=0), 1)
    return np.where(means > 0, means, otherwise)


def _curvature(F: np.ndarray, spans: np.ndarray) -> float:
    """The p for which the front is most like a sphere of the p-norm: above 1 if it is concave."""
    knee = ((F - F.min(axis=0)) / spans).max(axis=1).min()
    return float(np.clip(np.log(F.shape[1]) / -np.log(np.clip(knee, 0.01, 0.99)), 0.25, 3.0))
