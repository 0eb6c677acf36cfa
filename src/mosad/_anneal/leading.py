"""Few chains first: they lead the way to the front, and the population then spreads along it.

A budget that is small for the number of variables leaves each of many chains too short. So the
first batches go to a few, which minimise weighted sums: with equal weights, and then towards each
end of the front. Their results enter only the archive for a while, because the population would
otherwise crowd onto a few points and lose the rest of the front.

This module decides which chain works on what, and for how long. How they step is in strategy.py.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from mosad._anneal.generations import (
    AMPLE,
    TIGHT,
    Generations,
    in_unit_box,
    real_genes,
    usual_samples,
)
from mosad._anneal.state import VIOLATION, State, scaled_objectives
from mosad._anneal.strategy import no_array

#: With more objectives, a few points say too little about the front.
_MOST_OBJECTIVES = 3
#: The chains end by this share of the budget, of which those that go first have at most half. A
#: tight budget gives them the second share, unless the weights are to gather at a preference.
_UNTIL, _UNTIL_IF_TIGHT = 0.2, 0.6
#: Where the budget is not tight, the population has until this share to find the whole front alone.
_KEPT_APART = 0.55
#: What a chain that heads for an end of the front gives to each of the other objectives.
_LEAST_WEIGHT = 0.02
#: The step size, as a share of each variable's range, at first and on turning to another end.
_FIRST_STEP, _LATER_STEP = 0.15, 0.05
#: A chain has converged when what it can still gain is about this share of the front's range.
_CONVERGED = 1e-3


@dataclass
class LeadingChains(Generations):
    """The chains, and their goals."""

    due: int = 0  # once they have finished, when the population is to get their results
    goal: np.ndarray = field(default_factory=no_array)  # each chain's row of `_goals`
    n_goals: int = 0  # taken up so far

    def propose(self, s: State) -> bool:
        """Write a new generation, if the last is back. Returns False when the chains are done."""
        if self._go_on(s):
            return True
        is_tight = s.budget <= TIGHT * s.free.size or s.aspiration.size
        self.due = s.n_evals if is_tight or not self.n_goals else int(_KEPT_APART * s.budget)
        return False

    def _go_on(self, s: State) -> bool:
        genes = real_genes(s)
        # With constraints, the population needs the budget to push across their barriers.
        ample = TIGHT if s.k else AMPLE
        is_wanted = len(genes) > 1 and s.budget <= ample * len(genes) and s.size >= 4
        if not is_wanted or s.m > _MOST_OBJECTIVES or s.n_evals + s.n_pending >= _end(s):
            return False
        if not self.n_goals:
            self._begin(s, genes)
        elif self.is_waiting(s):
            return True
        else:
            self._move_on(s, genes, self._learn(s))
            if not len(self.goal):
                return False
        others = None
        if len(genes) < s.n:  # The other variables are those of the best design so far.
            others = np.array([_ranked(s, w)[0, : s.n] for w in _goals(s.m)[self.goal]])
        self.issue(s, genes, others)
        return True

    def _begin(self, s: State, genes: np.ndarray) -> None:
        n, goals = len(genes), _goals(s.m)
        count = self.n_goals = int(np.clip(s.size // usual_samples(n), 1, len(goals)))
        self.goal = np.arange(count)
        # Designs that the user gave say where to start. Random ones say little.
        n_parents = 1 if s.n_given else s.size // 2
        parents = [_ranked(s, weights)[:n_parents] for weights in goals[:count]]
        means = np.array([in_unit_box(s, rows, genes).mean(axis=0) for rows in parents])
        step = _LATER_STEP if s.n_given else _FIRST_STEP
        self.begin(means, step, min(s.size // count, int(4 * usual_samples(n) - 0.2 * n)))

    def _learn(self, s: State) -> np.ndarray:
        """Rank the generation, and learn from it. Returns which chains have converged."""
        rows = self.results
        rows[rows[:, VIOLATION] == np.inf, s.n : s.n + s.m] = s.ideal
        scaled = scaled_objectives(s, rows).reshape(len(self.goal), -1, s.m)
        sums = (scaled * _goals(s.m)[self.goal, None]).sum(axis=2)
        to_gain = self.rank(sums, np.maximum(rows[:, VIOLATION], s.epsilon))[1]
        converged: np.ndarray = (to_gain < _CONVERGED) & (self.age > 3)
        return converged

    def _move_on(self, s: State, genes: np.ndarray, done: np.ndarray) -> None:
        """Give the chains that are done the goals that are left, and end the others."""
        goals, count = _goals(s.m), len(self.goal)
        if self.n_goals < len(goals):
            share = 1 if self.n_goals == count else count / (len(goals) - count)
            done |= self.age > share * _end(s) / 2 / (s.size + s.n_pending)
        for chain in np.flatnonzero(done)[: len(goals) - self.n_goals]:
            start = in_unit_box(s, _ranked(s, goals[self.n_goals])[:1], genes)[0]
            self.restart(chain, start, _LATER_STEP)
            self.goal[chain], done[chain] = self.n_goals, False
            self.n_goals += 1
        if done.any():
            self.keep(~done)
            self.goal = self.goal[~done]


def _end(s: State) -> float:
    is_long = s.budget <= TIGHT * s.free.size and not s.aspiration.size
    return float(s.budget * (_UNTIL_IF_TIGHT if is_long else _UNTIL))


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
