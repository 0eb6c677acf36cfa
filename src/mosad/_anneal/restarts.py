"""Chains that start again and again, each time for another region of the front.

The population keeps whatever is best, so it settles in the first good valleys, and it learns no
covariance. These chains do learn one, and they forget their past, so they follow the trend beneath
many peaks. Each goes on until it has converged or cannot catch up with the front.

They work in turns of some generations, in most of each batch. After a turn in which they added less
hypervolume for each evaluation than the population, they rest, and for longer each time.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from mosad._anneal.generations import (
    AMPLE,
    Generations,
    generator,
    in_unit_box,
    real_genes,
    usual_samples,
)
from mosad._anneal.push_pull import subproblem_gains
from mosad._anneal.regions import Front, added_volumes, archive_objectives, goal_values
from mosad._anneal.state import NUMBER, VIOLATION, State
from mosad._anneal.strategy import no_array

#: With fewer evaluations for each variable, too few chains would finish.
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
#: This share of the chains start anywhere, and the rest from the mean of their region's designs.
_ANYWHERE = 0.5
#: A chain has converged when it can still gain about this share of its region's size. It gives up
#: when it is behind the front by so many times what it can gain. Neither is judged at first.
_CONVERGED, _HOPELESS, _LEAST_AGE = 1e-3, 4.0, 6
#: The front's best values are measured on about so many members, once in so many generations.
_SOME, _SELDOM = 200, 8
#: A turn has so many generations, and one more for each variable, up to the second figure.
_TURN, _LONGEST_TURN = 20, 60
#: Gains come seldom, so the last turns' shares of them count too, fading by this factor.
_FADE = 0.5
#: If the population's share is so many times theirs, they rest for a turn. If it is the second
#: figure, they rest for so many turns.
_OUTDONE, _FAR_OUTDONE, _LONG_REST = 2.0, 5.0, 4
#: The more ample the budget, the less the population's gains count, since it would make them in
#: any case; down to this share.
_DISCOUNT = 0.25
#: Steps of this size spread the goals evenly, however many there are.
_GOLDEN = 0.618034


@dataclass
class RestartedChains(Generations):
    """The chains' goals, and what they have earned."""

    due: int = 0
    serial: int = 2**30  # beyond those of the leading chains
    watched: np.ndarray = field(default_factory=no_array)  # the population at the first look
    is_easy: bool = False

    # A row for each chain; see `regions.Goal`.
    targets: np.ndarray = field(default_factory=no_array)
    units: np.ndarray = field(default_factory=no_array)
    bends: np.ndarray = field(default_factory=no_array)
    records: np.ndarray = field(default_factory=no_array)  # the front's best value for the goal
    designs: np.ndarray = field(default_factory=no_array)  # for the genes that are not real
    place: float = 0.5  # of the last goal

    # The turn.
    left: int = 0  # its generations that are still to come in
    began: int = 0
    before: np.ndarray = field(default_factory=no_array)  # the archive's objectives then
    numbers: np.ndarray = field(default_factory=no_array)  # of the chains' evaluations since
    earned: np.ndarray = field(default_factory=lambda: np.zeros(2))  # theirs, and the population's
    rest: int = 0  # the evaluations for which they last rested

    def propose(self, s: State) -> bool:
        """Write a generation, if it is their turn. Returns False if they will never be wanted."""
        genes = real_genes(s)
        if len(genes) < 2 or s.size < 8 or s.m > 3 or s.k or s.aspiration.size:
            return False
        if self.is_waiting(s):
            return True
        ahead = 0 if self.left else _TURN * s.size
        is_over = s.n_evals + ahead >= _UNTIL * s.budget or s.budget < _LEAST_BUDGET * len(genes)
        if self.left:
            self._learn(s, genes)
            self.left -= 1
            if is_over or not self.left:
                self._end_turn(s)
        if is_over:
            self.due = s.budget  # The budget may be raised.
        elif not len(self.mean) and s.budget > AMPLE * len(genes) and self._watch(s):
            return not self.is_easy
        elif s.n_evals >= self.due:
            if not self.left:
                self._begin_turn(s, genes)
            self.issue(s, genes, self.designs if len(genes) < s.n else None)
        return True

    def _watch(self, s: State) -> bool:
        """Look at the population. Returns False once it has shown that the problem is not easy."""
        first, second = _WATCHED
        if s.n_evals < first * s.size:
            self.due = first * s.size
        elif not len(self.watched):
            self.watched, self.due = s.best.copy(), s.n_evals + (second - first) * s.size
        else:
            gains = subproblem_gains(s, self.watched, self.watched[:, VIOLATION] < np.inf)
            self.is_easy, self.watched = bool(np.median(gains) < _EASY), no_array()
            return self.is_easy
        return True

    def _begin_turn(self, s: State, genes: np.ndarray) -> None:
        n, room = len(genes), int(_SHARE * s.size)
        if not len(self.mean):
            # A large batch goes partly to more samples for each chain, which see past more peaks.
            most = room / usual_samples(n)
            count = max(min(round(most), int(2 * most**0.5)), 1)
            self.begin(np.zeros((count, n)), 0.0, room // count)
            self.targets, self.units = np.zeros((count, s.m)), np.ones((count, s.m))
            self.bends, self.records = np.ones(count), np.zeros(count)
            self.designs = np.zeros((count, s.n))
            self._aim(s, genes, np.arange(count))
        self.left, self.began, self.due = min(_TURN + n, _LONGEST_TURN), s.n_evals, 0
        self.before = archive_objectives(s)
        self._measure_front(s)

    def _learn(self, s: State, genes: np.ndarray) -> None:
        rows, objectives = self.results, slice(s.n, s.n + s.m)
        self.numbers = np.concatenate([self.numbers, rows[:, NUMBER]])
        rows[rows[:, VIOLATION] == np.inf, objectives] = s.ideal
        columns = rows[:, objectives].T.reshape(s.m, len(self.mean), -1)
        values = goal_values(columns, self.targets, self.units, self.bends)
        best, to_gain = self.rank(values, rows[:, VIOLATION])
        if self.left % _SELDOM == 0:
            self._measure_front(s)
        done = (to_gain < _CONVERGED) | (best - self.records > _HOPELESS * to_gain)
        done &= self.age >= _LEAST_AGE
        if done.any():
            self._aim(s, genes, np.flatnonzero(done))
            self._measure_front(s)

    def _measure_front(self, s: State) -> None:
        some = s.archive[: s.archive_count : 1 + s.archive_count // _SOME, s.n : s.n + s.m]
        columns = np.ascontiguousarray(some.T)[:, None]
        self.records = goal_values(columns, self.targets, self.units, self.bends).min(axis=1)

    def _aim(self, s: State, genes: np.ndarray, chains: np.ndarray) -> None:
        """Start these chains afresh, with new goals."""
        rng, front = generator(s), Front(s)
        for chain in chains:
            self.place = (self.place + _GOLDEN) % 1
            members, self.targets[chain], self.units[chain], self.bends[chain] = front.goal(
                self.place, rng
            )
            self.designs[chain] = members[rng.integers(len(members)), : s.n]
            if rng.random() < _ANYWHERE:
                mean = rng.uniform(0.1, 0.9, len(genes))
            else:
                mean = in_unit_box(s, members, genes).mean(axis=0)
            self.renew(chain, mean, np.exp(rng.uniform(*np.log(_FIRST_STEPS))))

    def _end_turn(self, s: State) -> None:
        """Decide on a rest, and let the population have the results."""
        now, length = archive_objectives(s), s.n_evals - self.began
        ours = np.isin(s.archive[: s.archive_count, NUMBER], self.numbers)
        costs = np.maximum([len(self.numbers), length - len(self.numbers)], 1)
        rates = added_volumes(s, self.before, now[ours], now[~ours]) / costs
        own, other = self.earned = _FADE * self.earned + rates / max(rates.sum(), 1e-300)
        other *= np.clip(AMPLE * self.mean.shape[1] / s.budget, _DISCOUNT, 1)
        least = length * (_LONG_REST if other > _FAR_OUTDONE * own else 1)
        self.rest = 0 if other < _OUTDONE * own else max(2 * self.rest, least)
        self.due, self.left = s.n_evals + self.rest, 0
        self.before = self.numbers = no_array()
        s.reseat = s.reseat or s.n_evals >= _KEPT_APART * min(s.budget, _MOST_STEPS * s.size)
