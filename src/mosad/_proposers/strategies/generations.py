"""Evolution strategies as a proposer: their samples go out with any batch, and may come late."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from mosad._proposers.base import Designs, Proposer, no_array
from mosad._proposers.strategies.adaptation import Strategies
from mosad._state import VIOLATION, State

if TYPE_CHECKING:
    from mosad._search.history import History

#: Budgets, in evaluations for each variable. A tight one is enough for only a few strategies.
TIGHT, AMPLE = 150, 2_500
#: With more objectives, a few points say too little about the front.
MOST_OBJECTIVES = 3
#: A generation ends when at most this share of its results is out, or after so many batches.
_MISSING, _PATIENCE = 0.2, 3
#: The least deviation of a variable that is rounded, in steps.
_LEAST_WIDTH = 0.2


@dataclass
class Generations(Strategies, Proposer):
    """The strategies, and the generation that is being evaluated. A tag is a serial number."""

    #: For each strategy, the design from which it takes the genes that have no order.
    parents: np.ndarray = field(default_factory=no_array)
    #: The generation as it was drawn, by strategy; some may lie outside the box.
    samples: np.ndarray = field(default_factory=no_array)
    #: The samples that have yet to be handed out.
    waiting: np.ndarray = field(default_factory=no_array)
    #: A row for each sample. Its violation is NaN until it has come.
    results: np.ndarray = field(default_factory=no_array)
    serial: int = 0  # the tag of the first
    issued_at: int = 0
    n_missing: int = 0

    def obstacle(self, history: History) -> str | None:
        if history.axes.n < 2 or history.state.m <= MOST_OBJECTIVES:
            return None
        return "Evolution strategies were not used, as they take at most three objectives."

    def propose(self, history: History, count: int, rng: np.random.Generator) -> Designs | None:
        s, axes = history.state, history.axes
        is_waiting = self.n_missing > _MISSING * len(self.results)
        is_waiting &= s.n_evals - self.issued_at < _PATIENCE * (s.size + s.n_pending)
        if not (len(self.waiting) or is_waiting):
            if not self.move_on(history, rng):
                return None
            if axes.steps.any():
                self.widen(_LEAST_WIDTH * axes.steps)
            parents = np.repeat(self.parents, self.draws.shape[1], axis=0)
            self.samples = self.sample(rng)
            self.waiting = axes.designs(self.samples.reshape(-1, axes.n), parents)
            self.serial, self.n_missing = self.serial + len(self.results), len(parents)
            self.results = np.full((len(parents), s.candidates.shape[1]), np.nan)
        first = self.serial + len(self.results) - len(self.waiting)
        genes, self.waiting = self.waiting[:count], self.waiting[count:]
        if len(genes):
            self.issued_at = s.n_evals
        return Designs(genes, first + np.arange(len(genes)))

    def tell(self, history: History, rows: np.ndarray, tags: np.ndarray) -> None:
        places = tags - self.serial
        are_ours = (places >= 0) & (places < len(self.results))
        if not are_ours.all():
            places, rows = places[are_ours], rows[are_ours]
        if len(places):
            self.results[places] = rows
            self.n_missing -= len(places)

    def move_on(self, history: History, rng: np.random.Generator) -> bool:
        """Learn from `results`, if there are any, and say whether another generation follows."""
        raise NotImplementedError

    def drop_generation(self) -> None:
        """Learn nothing from the samples that are out."""
        self.serial, self.n_missing = self.serial + len(self.results), 0
        self.results = self.waiting = np.zeros(0)

    def objectives(self, history: History) -> np.ndarray:
        """The generation's objectives, by strategy and sample, with a stand-in where none came."""
        s = history.state
        F = self.results[:, s.n : s.n + s.m]
        if not self.results[:, VIOLATION].max() < np.inf:
            F = np.where(self.results[:, VIOLATION, None] < np.inf, F, s.ideal)
        return F.reshape(len(self.mean), -1, s.m)

    def rank(self, values: np.ndarray, allowed: float) -> tuple[np.ndarray, np.ndarray]:
        """Learn from the samples' values. Returns each strategy's best, and what it may still gain.

        Args:
            allowed: A violation up to this counts as none.
        """
        (count, n_samples, n), violations = self.draws.shape, self.results[:, VIOLATION]
        violations = np.maximum(violations, allowed).reshape(values.shape)
        order, rows = np.lexsort((values, violations)), np.arange(count)
        ranks, n_known = order.argsort(axis=1), n_samples
        if self.n_missing:  # They take the middle ranks, which have next to no weight.
            n_known = (~np.isnan(violations)).sum(axis=1)
            known = n_known[:, None]
            later = np.where(ranks < known, n_samples - known, known // 2 - known)
            ranks = ranks + later * (ranks >= known // 2)
        self.learn(ranks)
        best, middle = values[rows, order[:, 0]], (rows, order[rows, n_known // 2])
        to_gain = np.abs(values[middle] - best) * (1 + n / n_samples)
        return best, np.where(violations[middle] <= allowed, to_gain, np.inf)


def is_held_back(s: State) -> bool:
    """Whether the population is at work beyond the limits. It then needs the budget itself, to
    push across their barriers."""
    violations = s.best[:, VIOLATION]
    return bool(s.archive_violation or ((violations > 0) & (violations < np.inf)).any())


def usual_samples(n: int) -> float:
    """What a strategy needs in each generation: CMA-ES's number, and more with many variables."""
    return float(4 + 3 * np.log(n) + 0.3 * n)
