"""Driving a search whose problem supplies moves; see `_anneal/moves.py`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from mosad._anneal.moves import Walk
from mosad._anneal.moves_screen import Screen
from mosad._anneal.settings import Settings
from mosad._model.answers import Reading
from mosad._search.running.evaluators import Evaluator
from mosad._search.search import Search

# At a corner of the weights, the other objectives still break ties.
_LEAST_WEIGHT = 1e-6
# An objective's range counts as at least this share of its size: a few starts only hint at it.
_LEAST_RANGE = 0.02
# The archive holds about this many genes at most, so that memory does not soar with the instance.
_ARCHIVE_GENES = 2_000_000


@dataclass(frozen=True, kw_only=True)
class Pace:
    """How an application is annealed. It follows from the instance's size alone."""

    budget: int
    population: int
    temperatures: tuple[float, float]
    archive_size: int
    # These five are described in `Walk`.
    length: int
    warm: float
    cold: float
    descent: int
    strict: float

    def settings(self, n_genes: int) -> Settings:
        """Weighted sums, since a move's change in one does not depend on where the chain is."""
        return Settings(
            population=self.population,
            chain_length=2,
            initial_temperature=self.temperatures[0],
            final_temperature=self.temperatures[1],
            cooling=None,
            order="lockstep",
            perturbation="moves",
            acceptance="relative",
            decomposition="sum",
            archive_size=min(self.archive_size, max(_ARCHIVE_GENES // n_genes, 200)),
        )


class Moves(ABC):
    """What an application supplies. `factors` multiply the objectives, all minimised, in a sum."""

    pace: Pace
    #: Sentences for the result, about how the instance was read.
    notes: tuple[str, ...] = ()

    def make_room(self, size: int) -> None:  # noqa: B027 - not every application keeps tables
        """Set aside what `prepare` fills in, for this many subproblems."""

    @abstractmethod
    def prepare(self, i: int, factors: np.ndarray) -> float:
        """Get ready for subproblem i. Returns the size of a typical move's change in its sum."""

    @abstractmethod
    def start(self, i: int, factors: np.ndarray) -> np.ndarray:
        """The genes of a fair solution to subproblem i, which has been prepared."""

    @abstractmethod
    def values(self, genes: np.ndarray) -> np.ndarray:
        """The objectives, minimised, as the compiled `store` gives them."""

    @abstractmethod
    def walk(self, header: np.ndarray, plan: np.ndarray, slot: int) -> None:
        """Call `_anneal.moves.walk` with the application's compiled parts."""

    def ranges(self, n_obj: int) -> np.ndarray:
        """Each objective's range over the starts for single objectives. It is fixed for the run."""
        self.make_room(1)
        corners = []
        for factors in np.eye(n_obj):
            self.prepare(0, factors)
            corners.append(self.values(self.start(0, factors)))
        ranges = np.maximum(np.ptp(corners, axis=0), _LEAST_RANGE * np.abs(corners).max(axis=0))
        return np.where(ranges > 1e-290, ranges, 1.0)


class MoveEvaluator(Evaluator):
    """Replaces each candidate with a starting solution, or with the end of a walk."""

    def __init__(self, search: Search, *arguments: Any) -> None:
        super().__init__(search, *arguments)
        s = search.state
        self.moves: Moves = search.spec.moves
        self.moves.make_room(s.size)
        self.units: dict[int, float] = {}
        self.screen = Screen(2 * len(s.archive))
        pace, w = self.moves.pace, Walk()
        w.length, w.descent, w.warm, w.cold = pace.length, pace.descent, pace.warm, pace.cold
        w.strict = pace.strict
        w.here = w.there = np.zeros(s.candidates.shape[1])
        w.change = np.zeros(s.m)
        w.screen = self.screen.header
        self.plan = w

    def run(self, until: float) -> None:
        search, s = self.search, self.search.state
        for number in search.batch():
            slot = number - search.first_number
            if s.sampling or number in search.late:  # Only a rebuilt run has late designs.
                i = slot % s.size
                self._unit(i)
                genes = self.moves.start(i, self._factors(i))
                values = self.moves.values(genes) * s.sign
                search.record(number, Reading(values.tolist()), genes)
            else:
                self._walk(slot)
                search.record(number, Reading(search.annealer.values[slot].tolist()))
            if self.signals.received or perf_counter() >= until:
                return

    def _walk(self, slot: int) -> None:
        s = self.search.state
        self.plan.unit = self._unit(int(s.owner[slot]))
        self.screen.sort(s)
        self.moves.walk(s.header, self.plan.header, slot)

    def _unit(self, i: int) -> float:
        if i not in self.units:
            self.units[i] = max(self.moves.prepare(i, self._factors(i)), 1e-12)
        return self.units[i]

    def _factors(self, i: int) -> np.ndarray:
        s = self.search.state
        return np.maximum(s.weights[i], _LEAST_WEIGHT) * s.inverse_scale
