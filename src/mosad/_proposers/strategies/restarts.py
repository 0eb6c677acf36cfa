"""Strategies that start again and again, each time for another region of the front.

The population keeps whatever is best, so it settles in the first good valleys, and it learns no
covariance. These strategies do learn one, and they forget their past, so they follow the trend
beneath many peaks. Each goes on until it has converged or cannot catch up with the front.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from mosad._front.regions import goal_values
from mosad._proposers.base import Turn, no_array
from mosad._proposers.push_pull import subproblem_gains
from mosad._proposers.strategies.generations import (
    AMPLE,
    MOST_OBJECTIVES,
    Generations,
    is_held_back,
    usual_samples,
)
from mosad._state import NO_REVIEW, VIOLATION, State

if TYPE_CHECKING:
    from mosad._search.history import History

#: With fewer evaluations for each variable, too few strategies would finish.
_LEAST_BUDGET = 500
#: Their share of a batch, and the share of the budget by which they end.
_SHARE, _UNTIL = 0.75, 0.6
#: For this share of the run their results enter only the archive, so that the population finds the
#: whole front first. A run counts as at most so many steps: a large budget may never be spent.
_KEPT_APART, _MOST_STEPS = 0.2, 400
#: With an ample budget they first watch the population, at these two steps. If half of the
#: subproblems gain less than this share in between, the problem is easy and they never start.
_WATCHED, _EASY = (10, 20), 0.02
#: The range of the first step size, as a share of each variable's range.
_FIRST_STEPS = (0.03, 0.15)
#: This share of them start anywhere, and the rest from the mean of their region's designs.
_ANYWHERE = 0.5
#: A strategy has converged when it can still gain about this share of its region's size. It gives
#: up when it is behind the front by so many times what it can gain. Neither is judged at first.
_CONVERGED, _HOPELESS, _LEAST_AGE = 1e-3, 4.0, 6
#: The front's best values are measured on about so many members, once in so many generations.
_SOME, _SELDOM = 200, 8
#: A turn has so many generations, and one more for each variable, up to the second figure.
_TURN, _LONGEST_TURN = 20, 60
#: They rest if the others gain so many times as much for each evaluation, or if a turn adds less
#: than this share of the hypervolume.
_OUTDONE, _LEAST_GAIN = 2.0, 1e-3
#: The more ample the budget, the less the others' gains count, since it would make them in
#: any case; down to this share.
_DISCOUNT = 0.25
#: Steps of this size spread the goals evenly, however many there are.
_GOLDEN = 0.618034


@dataclass
class RestartedStrategies(Generations):
    """The strategies' goals."""

    name = "restarted chains"

    watched: np.ndarray = field(default_factory=no_array)  # the population at the first look
    is_watched: bool = False

    # A row for each strategy; see `regions.Goal`.
    targets: np.ndarray = field(default_factory=no_array)
    units: np.ndarray = field(default_factory=no_array)
    bends: np.ndarray = field(default_factory=no_array)
    records: np.ndarray = field(default_factory=no_array)  # the front's best value for the goal
    place: float = 0.5  # of the last goal
    n_generations: int = 0

    def begin_stage(self, history: History) -> None:
        self.drop_generation()
        vars(self).update(vars(RestartedStrategies(serial=self.serial, place=self.place)))

    def obstacle(self, history: History) -> str | None:
        n, m = history.axes.n, history.state.m
        could_run = n > 1 and 2 <= m <= MOST_OBJECTIVES and history.length >= _LEAST_BUDGET * n
        if could_run and history.is_noisy:
            return "Restarted chains were not used, as noise misleads them."
        return super().obstacle(history)

    def turn(self, history: History) -> Turn | None:
        s, n = history.state, history.axes.n
        if s.sampling:
            return None
        is_over = (
            s.n_evals + _TURN * s.size >= history.at(_UNTIL) or history.length < _LEAST_BUDGET * n
        )
        if is_over or n < 2 or s.size < 8 or not 2 <= s.m <= MOST_OBJECTIVES:
            self.due = NO_REVIEW
            return None
        if history.is_noisy or is_held_back(s):
            self.due = s.n_evals + _TURN * s.size
            return None
        if history.length > AMPLE * n and not self.is_watched:
            self._watch(history)
            if s.n_evals < self.due:
                return None
        return Turn(
            weight=_SHARE / (1 - _SHARE),
            length=min(_TURN + n, _LONGEST_TURN) * int(_SHARE * s.size),
            tolerance=_OUTDONE / np.clip(AMPLE * n / history.length, _DISCOUNT, 1),
            least_gain=_LEAST_GAIN,
        )

    def end_turn(self, history: History) -> None:
        """Let the population have the results."""
        s, self.n_generations = history.state, 0
        if history.made >= _KEPT_APART * min(history.length, _MOST_STEPS * s.size):
            s.archive_is_due = True

    def move_on(self, history: History, rng: np.random.Generator) -> bool:
        s = history.state
        if not len(self.mean):
            self._begin(history, rng)
        if self.n_generations % _SELDOM == 0:
            self._measure_front(s)
        self.n_generations += 1
        if len(self.results):
            columns = self.objectives(history).transpose(2, 0, 1).copy()
            values = goal_values(columns, self.targets, self.units, self.bends)
            best, to_gain = self.rank(values, s.epsilon)
            done = (to_gain < _CONVERGED) | (best - self.records > _HOPELESS * to_gain)
            done &= self.age >= _LEAST_AGE
            if done.any():
                self._aim(history, np.flatnonzero(done), rng)
                self._measure_front(s)
            self.drop_generation()
        return s.n_evals < history.at(_UNTIL)

    def _watch(self, history: History) -> None:
        """Look at the population, to see whether the problem is easy."""
        s, (first, second) = history.state, _WATCHED
        if history.made < first * s.size:
            self.due = history.begun + first * s.size
        elif not len(self.watched):
            self.watched, self.due = s.best.copy(), s.n_evals + (second - first) * s.size
        else:
            gains = subproblem_gains(s, self.watched, self.watched[:, VIOLATION] < np.inf)
            history.is_easy = bool(np.median(gains) < _EASY)
            self.watched, self.is_watched, self.due = np.zeros(0), True, NO_REVIEW * history.is_easy

    def _begin(self, history: History, rng: np.random.Generator) -> None:
        s, n, room = history.state, history.axes.n, int(_SHARE * history.state.size)
        # A large batch goes partly to more samples for each strategy, which see past more peaks.
        most = room / usual_samples(n)
        count = max(min(round(most), int(2 * most**0.5)), 1)
        self.begin(np.zeros((count, n)), 0.0, room // count)
        self.targets, self.units = np.zeros((count, s.m)), np.ones((count, s.m))
        self.bends, self.parents = np.ones(count), np.zeros((count, s.n))
        self._aim(history, np.arange(count), rng)

    def _measure_front(self, s: State) -> None:
        some = s.archive[: s.archive_count : 1 + s.archive_count // _SOME, s.n : s.n + s.m]
        columns = np.ascontiguousarray(some.T)[:, None]
        self.records = goal_values(columns, self.targets, self.units, self.bends).min(axis=1)

    def _aim(self, history: History, places: np.ndarray, rng: np.random.Generator) -> None:
        """Start these strategies afresh, with new goals."""
        front, axes = history.front(), history.axes
        for i in places:
            self.place = (self.place + _GOLDEN) % 1
            members, self.targets[i], self.units[i], self.bends[i] = front.goal(self.place, rng)
            self.parents[i] = members[rng.integers(len(members)), : history.state.n]
            if rng.random() < _ANYWHERE:
                mean = rng.uniform(0.1, 0.9, axes.n)
            else:
                mean = axes.points(members).mean(axis=0)
            self.renew(i, mean, np.exp(rng.uniform(*np.log(_FIRST_STEPS))))
