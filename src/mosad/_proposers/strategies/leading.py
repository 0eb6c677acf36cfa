"""A few strategies first: they lead the way to the front, and the population spreads along it.

A budget that is small for the number of variables leaves each of many chains too short. So the
first batches go to a few strategies, which minimise weighted sums: with equal weights, and then
towards each end of the front. Their results enter only the archive for a while, because the
population would otherwise crowd onto a few points and lose the rest of the front.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from mosad._front.selection import non_dominated
from mosad._proposers.base import Turn, no_array
from mosad._proposers.strategies.generations import (
    AMPLE,
    MOST_OBJECTIVES,
    TIGHT,
    is_held_back,
    usual_samples,
)
from mosad._proposers.strategies.rehearsal import Rehearsing
from mosad._state import NO_REVIEW, VIOLATION, State, scaled_objectives, scaled_values

if TYPE_CHECKING:
    from mosad._search.history import History

#: They have this share of the budget, of which those that go first have at most half. A tight
#: budget gives them the second share, unless the weights are to gather at a preference.
_SHARE, _SHARE_IF_TIGHT = 0.2, 0.6
#: Where the budget is not tight, the population has until this share to find the whole front alone.
_KEPT_APART = 0.55
#: What a strategy that heads for an end of the front gives to each of the other objectives.
_LEAST_WEIGHT = 0.02
#: The step size, as a share of each variable's range, at first and on turning to another end.
_FIRST_STEP, _LATER_STEP = 0.15, 0.05
#: A strategy has converged when what it can still gain is about this share of the front's range.
_CONVERGED = 1e-3
#: It is still under way to the front while it can gain this share.
_UNDER_WAY = 1.0
#: Beside models there is one strategy, with this weight. It ends by this share of the budget, and
#: by so many evaluations for each variable.
_WEIGHT, _SHARE_WITH_MODELS, _EACH = 5.0, 0.7, 180
#: A front within this share of the first results' spread is nearly a point, as where a model is
#: fitted to several series. That strategy may then go on to the second share of the budget.
_SMALL_FRONT, _SHARE_IF_FIT = 0.5, 0.85
#: The objectives conflict from the outset if, for each of them, this share of the first results is
#: non-dominated. That is about twice what chance gives.
_CONFLICT = 0.22


@dataclass
class LeadingStrategies(Rehearsing):
    """The strategies, and their goals."""

    name = "leading chains"
    version = 2

    goal: np.ndarray = field(default_factory=no_array)  # each strategy's row of `_goals`
    units: np.ndarray = field(default_factory=no_array)  # see `_units`
    origin: np.ndarray = field(default_factory=no_array)  # the ideal point when they began
    n_goals: int = 0  # taken up so far
    is_done: bool = False  # the population is to get their results when this is due
    is_lone: bool = False  # beside models there is one, which rehearses

    @property
    def is_thorough(self) -> bool:
        return self.is_lone

    def begin_stage(self, history: History) -> None:
        self.drop_generation()
        self.due, self.n_goals, self.is_done = 0, 0, False

    def turn(self, history: History) -> Turn | None:
        s, n = history.state, history.axes.n
        if s.sampling:
            return None
        if (
            self.is_done
            or n < 2
            or history.length > AMPLE * n
            or s.size < 4
            or not 2 <= s.m <= MOST_OBJECTIVES
        ):
            self.due = NO_REVIEW
            return None
        if history.length > TIGHT * n and is_held_back(s):
            self.due = s.n_evals + 5 * s.size if history.made < _allowance(history) else NO_REVIEW
            return None
        if not history.has_models:
            return Turn(weight=np.inf)
        if history.length > TIGHT * n:
            return Turn(weight=_WEIGHT)
        self.due = NO_REVIEW
        return None

    def review(self, history: History, batch: np.ndarray) -> None:
        if self.is_done:
            history.state.archive_is_due, self.due = True, NO_REVIEW

    def end_turn(self, history: History) -> None:
        self.drop_generation()
        s = history.state
        is_tight = history.length <= TIGHT * history.axes.n or s.aspiration.size
        self.is_done, self.due = (
            True,
            max(s.n_evals + 1, 0 if is_tight else history.at(_KEPT_APART)),
        )

    def move_on(self, history: History, rng: np.random.Generator) -> bool:
        s, goals = history.state, _goals(history.state.m)
        if not self.n_goals:
            self._begin(history)
        else:
            to_gain = self._learn(history, rng)
            # While the front is no wider than one generation's scatter, it has not been reached.
            is_under_way = to_gain[0] > _UNDER_WAY and not self.goal[0]
            if not (is_under_way and history.made < _SHARE_IF_TIGHT * history.length):
                if history.made >= (
                    _SHARE_IF_FIT * history.length if self._is_fit(s) else _allowance(history)
                ):
                    return False
                self._pass_on_goals(history, (to_gain < _CONVERGED) & (self.age > 3))
        self.parents = np.zeros((len(self.goal), s.n)) + s.lower
        if not history.axes.are_all:  # The other variables are those of the best design so far.
            for parent, weights in zip(self.parents, goals[self.goal], strict=True):
                parent[:] = _ranked(s, weights)[0, : s.n]
        return bool(len(self.goal))

    def _is_fit(self, s: State) -> bool:
        """Whether a lone strategy has found a front that is nearly a point."""
        F = s.archive[: s.archive_count, s.n : s.n + s.m]
        return self.is_lone and bool((np.ptp(F / 2, axis=0) < _SMALL_FRONT * self.units / 2).all())

    def _learn(self, history: History, rng: np.random.Generator) -> np.ndarray:
        """Rank the samples. Returns what each may still gain, as a share of the front's range."""
        s, F = history.state, self.objectives(history)
        front, size = s.archive[: s.archive_count, s.n : s.n + s.m], F[..., 0].size
        scaled = scaled_values(s, np.concatenate([F.reshape(-1, s.m), front]))
        values = (scaled[:size].reshape(F.shape) @ _goals(s.m)[self.goal, :, None])[:, :, 0]
        # The scales are the population's, which may be far behind the strategies.
        ranges = np.ptp(scaled[size:].T.copy(), axis=1).clip(1e-6, 1)
        extents = np.full(len(F), ranges.sum() / s.m)
        if not self.goal[0]:
            offsets = (F[0].clip(-1e300, 1e300) - self.origin.clip(-1e300, 1e300)) / self.units
            values[0] = offsets.clip(-1e300, 1e300).mean(axis=1)
            if not s.warped:
                extents[0] = np.minimum(ranges / s.inverse_scale / self.units, 1).mean()
        if self.is_lone:
            return np.asarray(self.rank_and_rehearse(history, values, rng)[1] / extents)
        return np.asarray(self.rank(values, s.epsilon)[1] / extents)

    def _begin(self, history: History) -> None:
        s, n, goals = history.state, history.axes.n, _goals(history.state.m)
        count = self.n_goals = int(np.clip(s.size // usual_samples(n), 1, len(goals)))
        if history.has_models:
            count, self.n_goals = 1, len(goals)
        self.goal, self.is_lone, self.origin = np.arange(count), history.has_models, s.ideal.copy()
        self.forget_samples()
        first = history.rows[: max(s.size, 16)]
        rows = first[first[:, VIOLATION] < np.inf]
        F = rows[:, s.n : s.n + s.m] * s.sign
        self.units = _units(s, F)
        # Designs that the user gave, or an earlier stage found, say where to start.
        is_informed = s.n_given or history.begun
        parents = [_ranked(s, w)[: 1 if is_informed else s.size // 2] for w in goals[:count]]
        if not (is_informed or s.k) and len(F) > 3:
            parents[0] = rows[(F / self.units).sum(axis=1).argsort()[: len(F) // 2]]
        means = np.array([history.axes.points(rows).mean(axis=0) for rows in parents])
        step = _LATER_STEP if is_informed else _FIRST_STEP
        self.begin(means, step, min(s.size // count, int(4 * usual_samples(n) - 0.2 * n)))

    def _pass_on_goals(self, history: History, done: np.ndarray) -> None:
        """Give the strategies that are done the goals that are left, and end the others."""
        s, goals, count = history.state, _goals(history.state.m), len(self.goal)
        if self.n_goals < len(goals):
            share = 1 if self.n_goals == count else count / (len(goals) - count)
            done |= self.age > share * _allowance(history) / 2 / s.size
        if not done.any():
            return
        for place in np.flatnonzero(done)[: len(goals) - self.n_goals]:
            start = history.axes.points(_ranked(s, goals[self.n_goals])[:1])[0]
            self.restart(place, start, _LATER_STEP)
            self.goal[place], done[place] = self.n_goals, False
            self.n_goals += 1
        self.keep(~done)
        self.goal = self.goal[~done]


def _allowance(history: History) -> float:
    """The evaluations of the stage by which the strategies end, unless one is still under way."""
    if history.has_models:
        return min(_SHARE_WITH_MODELS * history.length, _EACH * history.axes.n)
    is_long = history.length <= TIGHT * history.axes.n and not history.state.aspiration.size
    return history.length * (_SHARE_IF_TIGHT if is_long else _SHARE)


def _units(s: State, F: np.ndarray) -> np.ndarray:
    """What the objectives are divided by for the middle goal, given the first results.

    Where they hardly conflict, the front's ranges are tiny, and would weigh them by chance.
    """
    is_telling = len(F) > 3 and len(F[non_dominated(F)]) < _CONFLICT * s.m * len(F)
    spread = np.median(F / 2, axis=0) - F.min(axis=0) / 2 if is_telling else np.zeros(s.m)
    return np.where(spread > 0, 2 * spread.clip(max=1e300), 1 / s.inverse_scale)


@functools.cache
def _goals(m: int) -> np.ndarray:
    """The weights, in the order of their turns."""
    middle = np.full((1, m), 1 / m)
    ends = np.eye(m)[::-1] * (1 - m * _LEAST_WEIGHT) + _LEAST_WEIGHT
    return np.vstack([middle, ends])


def _ranked(s: State, weights: np.ndarray) -> np.ndarray:
    """The solutions of the population and the archive, the best for these weights first."""
    rows = np.vstack([s.best[s.best[:, VIOLATION] < np.inf], s.archive[: s.archive_count]])
    sums = scaled_objectives(s, rows) @ weights
    ranked: np.ndarray = rows[np.lexsort((sums, np.maximum(rows[:, VIOLATION], s.epsilon)))]
    return ranked
