"""Which of the discrete chains works on what, and when. Their moves are in `_anneal/chains/`.

1. One chain anneals the middle of the front.
2. One chain for each objective walks outward from there, in rounds, towards its end of the front.
3. The rounds that are left are aimed at random parts of the front, or at the preferred part.
4. Short descents from members of the archive fill in the front.

The chains' results enter only the archive, from which the subproblems take their solutions.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from mosad._anneal.acceptance import NEVER
from mosad._anneal.chains.measuring import measure_moves, unpenalised_front
from mosad._anneal.chains.setup import begin
from mosad._anneal.chains.state import Chains
from mosad._proposers.base import Method
from mosad._state import (
    VIOLATION,
    State,
    warped_values,
)

if TYPE_CHECKING:
    from mosad._search.history import History

#: The shares of a cycle at which the first stage ends, and ends with a preference, and the last
#: begins. Between them are so many rounds.
_MIDDLE_UNTIL, _MIDDLE_IF_PREFERRED, _DESCENTS_FROM, _ROUNDS = 0.35, 0.15, 0.92, 12
#: The first stage is longer by the first share while the front spans fewer than so many moves.
_LONGER_IF_NARROW, _NARROW = 0.3, 2.5
#: Until this share, a plateau may be left by drawing designs at random. After it, a chain that
#: has found nothing feasible looks for that alone.
_EXPLORE_UNTIL = 0.1
#: A chain leaves its solution for one that is better by so many typical moves.
_LEAD = 3.0
#: The rounds that it takes to reach the ends, along a convex curve and otherwise.
_ROUNDS_OUTWARD, _ROUNDS_IF_HURRIED = 10, 4
#: The share of the uphill moves that is accepted, at these shares of a cycle.
_UPHILL = ((0.0, 0.35, 0.92), (0.2, 0.09, 0.025))
#: Objectives that the models predict with this correlation are sums of separate effects. They have
#: few traps, so the share is multiplied by the second figure.
_ADDITIVE, _COOLER = 0.995, 0.1
#: What a chain at an end of the front gives to each of the other objectives.
_LEAST_WEIGHT = 0.005
#: An aimed chain stays within about this share of the front's range of its anchor.
_STRAY = 0.05
#: A larger budget may never be spent, so it is cut into cycles, each so many times the last.
_LONGEST_SINGLE_CYCLE, _LONGEST_FIRST_CYCLE, _GROWTH = 200_000, 30_000, 5
#: The reviews in a cycle, the fewest steps between two, and the steps of a descent.
_REVIEWS, _FEWEST_STEPS, _DESCENT = 120, 4, 12


class DiscreteChains(Chains, Method):
    """The chains' schedule. A batch is a few designs, so the compiled step itself makes them."""

    name = "discrete chains"

    def __init__(self, **fields: Any) -> None:
        Chains.__init__(self)
        self.due = 0
        for name, value in fields.items():
            setattr(self, name, value)

    def export(self) -> dict[str, Any]:
        return Chains.export(self) | {"due": self.due}

    def attach(self, history: History) -> None:
        """Let the compiled step see the chains as they are now."""
        history.state.chains = self.header if self.count else []

    def begin_stage(self, history: History) -> None:
        self.due, self.hurried = 0, []
        if self.count and len(self.current) < history.state.size:
            self.count = self.round = 0
        self.attach(history)

    def review(self, history: History, batch: np.ndarray) -> None:
        """Measure the moves, and start the next round."""
        s = history.state
        if s.sampling:
            return
        warps = float(s.knots.sum() + s.heights.sum()) * s.warped
        if not self.count:
            begin(s, self)
        begun, end = self.hurried.tolist() or _cycle(history)
        age = _age(s, begun, end)
        sizes, rows = measure_moves(s, self), unpenalised_front(s, self)
        number = self._round_at(s, age, rows, sizes)
        steps = max((end - begun) // (_REVIEWS * s.size), _FEWEST_STEPS)
        self.uphill = np.interp(age, *_UPHILL) * (s.acceptance != NEVER)
        if self._least_correlation(s) > _ADDITIVE:
            self.uphill *= _COOLER
        self.explores = self.explores and number == 0
        if number == 0:
            self._anneal_middle(s, rows, sizes, is_early=age < _EXPLORE_UNTIL)
        elif number > _ROUNDS:
            self._aim(s, rows, sizes, s.size)
            self.uphill, steps = 0.0, min(steps, _DESCENT)
        elif number != self.round or warps != self.warps:
            if self.reach < 1:
                self._walk_outward(s, rows, sizes, number)
            else:
                self._aim(s, rows, sizes, min(s.m, s.size))
        self.round, self.warps, self.due = number, warps, s.n_evals + steps * s.size
        s.archive_is_due = True
        self.attach(history)

    def hurry(self, history: History, evaluations: int) -> bool:
        """The front has stalled: fit the rounds that are left into so many evaluations.

        A stalled round says nothing of the parts of the front that later ones are for. Returns
        whether any such rounds are still to come.
        """
        s = history.state
        if not self.count or not s.archive_count or s.archive_violation:
            return False
        if not self.hurried.size and self.round <= _ROUNDS:
            begun, end = _cycle(history)
            age = np.clip(_age(s, begun, end), _MIDDLE_UNTIL, _DESCENTS_FROM)
            left = min(evaluations, end - s.n_evals)
            self.hurried = [s.n_evals - math.ceil(left * age / (1 - age)), s.n_evals + left]
            self.due = s.review_at = 0
            self.attach(history)
        return bool(self.hurried.size and s.n_evals < self.hurried[1])

    def is_central(self, history: History) -> bool:
        """Whether no chain has been to the ends of the front yet, though some are to go there."""
        is_first = self.hurried.size or _cycle(history)[0] <= history.state.n_given
        return bool(is_first and self.count and self.reach < 1 and self.round <= _ROUNDS)

    def _least_correlation(self, s: State) -> float:
        """How well the models predict the objective that they predict worst."""
        products, predicted, observed = self.fit.T.reshape(3, self.n_views, -1)[:, :, : s.m]
        return float((products / np.sqrt(predicted * observed + 1e-300)).max(axis=0).min())

    def _round_at(self, s: State, age: float, rows: np.ndarray, sizes: np.ndarray) -> int:
        """0 for the first stage, and more than `_ROUNDS` for the last."""
        first = _MIDDLE_IF_PREFERRED if s.aspiration.size else _MIDDLE_UNTIL
        # Until a design is feasible, there is no front. And the later stages need a chain.
        if age < first or rows[0, VIOLATION] > 0 or not self.count:
            return 0
        # A front that is hardly wider than a move gains more from one long chain than from several.
        is_narrow = (np.ptp(_objectives(s, rows), axis=0) < _NARROW * sizes).all()
        if is_narrow and not self.round and age < first + _LONGER_IF_NARROW:
            return 0
        return 1 + int(_ROUNDS * (age - first) / (_DESCENTS_FROM - first))

    def _anneal_middle(
        self, s: State, rows: np.ndarray, sizes: np.ndarray, *, is_early: bool
    ) -> None:
        was_stuck = not self.weights[0].any() and rows[0, VIOLATION] == 0
        is_new = self.round or self.explores or was_stuck or not self.count
        self.count, self.reach = 1, 0.0
        # While an objective has shown only one value, as a product of reliabilities may, going down
        # the others would lead far into its plateau. Random designs find its edge sooner.
        is_flat = np.ptp(np.vstack([rows[:, s.n : s.n + s.m], self.recent[:, : s.m]]), axis=0) == 0
        self.explores = is_early and is_flat.any() and rows[0, VIOLATION] == 0
        self.weights[0], self.bend[0] = 1 / (s.m * sizes), 0.0
        sums = _objectives(s, np.vstack([rows, self.current[0]])) @ self.weights[0]
        if is_new or (self.n_population and sums[:-1].min() < sums[-1] - _LEAD):
            self.current[0] = rows[sums[:-1].argmin()]
        self.anchor[0] = np.nan_to_num(_objectives(s, self.current[:1]))
        if rows[0, VIOLATION] > 0 and not is_early:
            # The objectives may be what holds the chain on a plateau of the violation.
            self.weights[0], self.penalty[0] = 0.0, 1.0

    def _walk_outward(self, s: State, rows: np.ndarray, sizes: np.ndarray, number: int) -> None:
        F, count = _objectives(s, rows), min(s.m, s.size)
        spans = np.maximum(np.ptp(F, axis=0), sizes)
        is_hurried = s.m > 2 or s.aspiration.size or (self.reach and _curvature(F, spans) > 1)
        rounds = _ROUNDS_IF_HURRIED if is_hurried else _ROUNDS_OUTWARD
        rounds_left = max(_ROUNDS_OUTWARD + 1 - number, 1)
        self.reach += 1.001 * max(1 / rounds, (1 - self.reach) / rounds_left)
        ends = np.eye(s.m)[(np.arange(count) + number * (s.m - count)) % s.m]
        shares = np.maximum((1 - self.reach) / s.m + self.reach * ends, _LEAST_WEIGHT)
        weights = shares / spans / (shares / spans @ sizes)[:, None]
        sums, held = F @ weights.T, self.current[np.arange(count) % self.count]
        # A chain goes on from where it is, unless the archive has a clearly better start.
        stays = (_objectives(s, held) * weights).sum(axis=1) < sums.min(axis=0) + _LEAD
        stays &= held[:, VIOLATION] == 0
        starts = np.where(stays[:, None], held, rows[sums.argmin(axis=0)])
        self._restart(starts, weights, _objectives(s, starts), 0.0, sizes)

    def _aim(self, s: State, rows: np.ndarray, sizes: np.ndarray, count: int) -> None:
        """Start each chain where a ray meets the front, with weights that are normal to it."""
        rng = np.random.Generator(np.random.PCG64(s.random))
        s.random = rng.bit_generator.random_raw()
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
        is_short = s.aspiration < s.ideal if s.cone else np.zeros(s.m, dtype=bool)
        if is_short.any() and not is_short.all():  # The hopes lie beyond an end found so far.
            normals[:], bend = np.where(is_short, 1.0, 10 * _LEAST_WEIGHT) / spans, 0.0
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


def _cycle(history: History) -> tuple[int, int]:
    """The counts of evaluations at which the present cycle begins and ends."""
    first, end = history.begun, history.length
    is_cut = end > _LONGEST_SINGLE_CYCLE
    while is_cut and end > _LONGEST_FIRST_CYCLE:
        if history.state.n_evals - first >= end // _GROWTH:
            return first + end // _GROWTH, first + end
        end //= _GROWTH
    return first, first + end


def _age(s: State, begun: int, end: int) -> float:
    return float(min(max(s.n_evals - begun, 0) / max(end - begun, 1), 1.0))


def _objectives(s: State, rows: np.ndarray) -> np.ndarray:
    return warped_values(s, rows[:, s.n : s.n + s.m])


def _curvature(F: np.ndarray, spans: np.ndarray) -> float:
    """The p for which the front is most like a sphere of the p-norm: above 1 if it is concave."""
    knee = ((F - F.min(axis=0)) / spans).max(axis=1).min()
    return float(np.clip(np.log(F.shape[1]) / -np.log(np.clip(knee, 0.01, 0.99)), 0.25, 3.0))
