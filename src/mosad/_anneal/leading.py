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

from mosad._anneal.adaptive import LEADING
from mosad._anneal.state import REAL, VIOLATION, State, scaled_objectives
from mosad._anneal.strategy import Strategies, no_array

#: Evaluations for each variable. With more than the first, the population does as well by itself.
#: With constraints, whose barriers it has to push across, that holds from the second.
_AMPLE, _TIGHT = 2_500, 150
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
#: It waits for a generation's results while so many batches come in. The rest then count as failed.
_PATIENCE = 3


@dataclass
class LeadingChains(Strategies):
    """The chains, and the generation that is being evaluated."""

    due: int = 0  # once they have finished, when the population is to get their results
    goal: np.ndarray = field(default_factory=no_array)  # each chain's row of `_goals`
    n_goals: int = 0  # taken up so far
    #: A row for each sample, infinite until it has come.
    results: np.ndarray = field(default_factory=no_array)
    serial: int = LEADING  # the operator of the first; results of earlier generations have less
    issued_at: int = 0
    n_missing: int = 0

    def record(self, s: State, count: int) -> None:
        """Note the results of this generation that are among the candidates."""
        places = s.operator[:count] - self.serial
        ours = (places >= 0) & (places < len(self.results))
        if ours.any():
            self.results[places[ours]] = s.candidates[:count][ours]
            self.n_missing -= int(ours.sum())

    def propose(self, s: State) -> bool:
        """Write a new generation, if the last is back. Returns False when the chains are done."""
        if self._go_on(s):
            return True
        is_tight = s.budget <= _TIGHT * s.free.size or s.aspiration.size
        self.due = s.n_evals if is_tight or not self.n_goals else int(_KEPT_APART * s.budget)
        return False

    def _go_on(self, s: State) -> bool:
        genes = s.free[s.kind[s.free] == REAL]
        ample = _TIGHT if s.k else _AMPLE
        is_wanted = len(genes) > 1 and s.budget <= ample * len(genes) and s.size >= 4
        if not is_wanted or s.m > _MOST_OBJECTIVES or s.n_evals + s.n_pending >= _end(s):
            return False
        if not self.n_goals:
            self._begin(s, genes)
        elif self.n_missing and s.n_evals - self.issued_at < _PATIENCE * (s.size + s.n_pending):
            return True
        else:
            self._move_on(s, genes, self._learn(s))
            if not len(self.goal):
                return False
        self._issue(s, genes)
        return True

    def _begin(self, s: State, genes: np.ndarray) -> None:
        n, goals = len(genes), _goals(s.m)
        usual = 4 + 3 * np.log(n)  # CMA-ES's number of samples
        count = self.n_goals = int(np.clip(s.size // (usual + 0.3 * n), 1, len(goals)))
        self.goal = np.arange(count)
        # Designs that the user gave say where to start. Random ones say little.
        n_parents = 1 if s.n_given else s.size // 2
        parents = [_ranked(s, weights)[:n_parents] for weights in goals[:count]]
        means = np.array([_in_unit_box(s, rows, genes).mean(axis=0) for rows in parents])
        step = _LATER_STEP if s.n_given else _FIRST_STEP
        self.begin(means, step, min(s.size // count, int(4 * usual + n)))

    def _learn(self, s: State) -> np.ndarray:
        """Rank the generation, and learn from it. Returns which chains have converged."""
        count, n_samples, n = self.draws.shape
        rows, chains = self.results, np.arange(count)
        rows[rows[:, VIOLATION] == np.inf, s.n : s.n + s.m] = s.ideal
        scaled = scaled_objectives(s, rows).reshape(count, n_samples, s.m)
        sums = (scaled * _goals(s.m)[self.goal, None]).sum(axis=2)
        violations = np.maximum(rows[:, VIOLATION], s.epsilon).reshape(count, n_samples)
        order = np.lexsort((sums, violations))
        self.learn(order.argsort(axis=1))
        spread = np.abs(sums[chains, order[:, n_samples // 2]] - sums[chains, order[:, 0]])
        converged: np.ndarray = (spread * (1 + n / n_samples) < _CONVERGED) & (self.age > 3)
        return converged

    def _move_on(self, s: State, genes: np.ndarray, done: np.ndarray) -> None:
        """Give the chains that are done the goals that are left, and end the others."""
        goals, count = _goals(s.m), len(self.goal)
        if self.n_goals < len(goals):
            share = 1 if self.n_goals == count else count / (len(goals) - count)
            done |= self.age > share * _end(s) / 2 / (s.size + s.n_pending)
        for chain in np.flatnonzero(done)[: len(goals) - self.n_goals]:
            start = _in_unit_box(s, _ranked(s, goals[self.n_goals])[:1], genes)[0]
            self.restart(chain, start, _LATER_STEP)
            self.goal[chain], done[chain] = self.n_goals, False
            self.n_goals += 1
        if done.any():
            self.keep(~done)
            self.goal = self.goal[~done]

    def _issue(self, s: State, genes: np.ndarray) -> None:
        rng = np.random.Generator(np.random.PCG64(s.random))
        s.random = rng.bit_generator.random_raw()
        samples = self.sample(rng).reshape(-1, len(genes))
        self.serial += len(self.results)
        operators = self.serial + np.arange(len(samples))
        slots = operators % s.size  # They go round, so that every subproblem has its turns.
        if len(genes) < s.n:  # The other variables are those of the best design so far.
            best = [_ranked(s, weights)[0, : s.n] for weights in _goals(s.m)[self.goal]]
            s.candidates[slots, : s.n] = np.repeat(best, self.draws.shape[1], axis=0)
        low, high = s.lower[genes], s.upper[genes]
        s.candidates[slots[:, None], genes] = np.clip(low + samples * (high - low), low, high)
        s.operator[slots] = operators
        self.results = np.full((len(samples), s.candidates.shape[1]), np.inf)
        self.issued_at, self.n_missing = s.n_evals, len(samples)


def _end(s: State) -> float:
    is_long = s.budget <= _TIGHT * s.free.size and not s.aspiration.size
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


def _in_unit_box(s: State, rows: np.ndarray, genes: np.ndarray) -> np.ndarray:
    shares: np.ndarray = (rows[:, genes] - s.lower[genes]) / (s.upper[genes] - s.lower[genes])
    return shares
