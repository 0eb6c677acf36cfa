"""`Annealer`: the compiled search as Python sees it.

It always holds one proposed batch. The quick way on is to fill in `values` and call `advance`.
For results that come late, or from elsewhere, `detach` the batch and `absorb` them.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mosad._anneal import memory, setup
from mosad._anneal.loop import HEADER, compiled_loop, step
from mosad._anneal.preference import preferred
from mosad._anneal.selection import non_dominated, select
from mosad._anneal.settings import Settings
from mosad._anneal.state import NUMBER, VIOLATION, State

#: Raise this when a stored `State` can no longer be carried on with. Runs are then rebuilt from
#: their journals.
REVISION = 1
_RESERVED_DESIGNS = 125_000


def compile_step() -> None:
    """Compile the annealer, or load it from the cache, ahead of its first step."""
    step.compile((HEADER,))  # type: ignore[attr-defined]


class Candidate(NamedTuple):
    """A design, with the subproblem and the operator that it came from, if any."""

    genes: np.ndarray
    owner: int | None = None
    operator: int = 0


class Evaluation(NamedTuple):
    """A design with its objectives, in the user's signs, and its constraints. None if it failed."""

    number: int
    candidate: Candidate
    values: Sequence[float] | None


class Annealer:
    """One search. Others read `state`, and change it only through these methods."""

    def __init__(self, state: State) -> None:
        self.state = state
        self._remembers = bool(state.seen.size)
        #: Whether the memory began in mid-run, and so should be told of earlier designs.
        self.memory_is_partial = False
        self._open_views()

    @classmethod
    def create(
        cls,
        settings: Settings,
        variables: Sequence[tuple[str, int]],
        ranges: np.ndarray,
        budget: int,
        seed: int,
        *,
        starts: np.ndarray | None = None,
        n_known: int = 0,
        n_designs: float | None = None,
        log_genes: Sequence[int] = (),
        repeats: bool = False,
    ) -> Annealer:
        """A search that has proposed nothing yet. See `setup.new_state` for the other arguments.

        Args:
            starts: Designs to propose first.
            n_known: How many results will be absorbed first. `budget` includes them.
            n_designs: The size of a discrete space, where no algorithm proposes a design twice.
                With the "adaptive" perturbation, or with known results, that holds in any space.
            log_genes: The genes that are logarithms, whose variables are rounded to 13 digits.
            repeats: Keep no memory at all, so that designs may be proposed again.
        """
        if repeats:
            n_designs = None
        elif n_designs is None and settings.perturbation != "moves":
            n_designs = math.inf if n_known or settings.perturbation == "adaptive" else None
        s = setup.new_state(settings, variables, ranges, n_designs, budget, seed)
        if starts is not None:
            s.starts = starts
        s.n_given, s.log_genes = n_known + len(s.starts), log_genes
        if s.seen.size:  # Growing the table step by step would cost a tenth of a cheap run's time.
            memory.reserve(s, min(budget, _RESERVED_DESIGNS))
        return cls(s)

    @classmethod
    def restore(cls, fields: Mapping[str, Any]) -> Annealer:
        """The inverse of `state.export()`."""
        return cls(setup.restored_state(fields))

    def set_outputs(
        self,
        settings: Settings,
        signs: Sequence[float],
        limits: Sequence[tuple[float, float]],
        aspiration: Sequence[float] = (),
    ) -> None:
        """Make room for the objectives and constraints, as soon as their numbers are known.

        Args:
            signs: 1 for each objective to minimise, and -1 for each to maximise.
            limits: The allowed range of each constraint.
            aspiration: Hoped-for objective values, in the user's signs, with NaN for any.
        """
        setup.set_outputs(self.state, settings, signs, limits)
        if len(aspiration):
            self.state.aspiration = np.multiply(aspiration, signs)
        self._open_views()

    def set_budget(self, budget: int) -> None:
        """`setup.change_budget` says how the search then cools."""
        setup.change_budget(self.state, budget)

    def fix_scales(self, ranges: np.ndarray) -> None:
        """Set each objective's range, for a search that does not learn them."""
        self.state.inverse_scale[:] = 1 / ranges

    def hold_final_temperature(self) -> None:
        """Go on at the final temperature, rather than stop there."""
        self.state.hold = True

    def advance(self) -> int:
        """Absorb the batch in hand, if there is one, and propose the next. Returns its size."""
        if self._remembers:
            memory.reserve(self.state, 0)
        return step(self.state.header)

    def propose(self, first_number: int, n_pending: int) -> int:
        """Propose a batch after `detach`, and keep the budget for the pending designs."""
        s = self.state
        s.number_offset, s.n_pending = first_number - s.n_evals - 1, n_pending
        count = self.advance()
        s.n_pending = 0
        return count

    def detach(self) -> list[Candidate]:
        """Give the batch in hand away."""
        s = self.state
        count, s.count = s.count, 0
        genes = self.genes[:count].copy()
        if s.sampling:
            return list(map(Candidate, genes))
        return list(map(Candidate, genes, s.owner[:count].tolist(), s.operator[:count].tolist()))

    def remember(self, genes: np.ndarray) -> None:
        """Never propose these designs, one or a matrix of them, which came from elsewhere."""
        if self._remembers and len(genes):
            memory.remember_rows(self.state, np.array(genes, dtype=float, ndmin=2))

    def begin_memory(self, log_genes: Sequence[int]) -> None:
        """Give a search of format 1 the memory that it lacks, with the designs that it holds."""
        s = self.state
        if s.n_designs and not self._remembers:
            s.seen, s.log_genes = np.zeros(2), log_genes
            self._remembers = self.memory_is_partial = True
            held = np.vstack([s.best, s.current, s.last] if s.m else [s.best])
            held = np.vstack([held[held[:, NUMBER] != 0], s.archive[: s.archive_count]])
            self.remember(np.vstack([held, s.candidates[: s.count]])[:, : s.n])

    def absorb(self, evaluations: Sequence[Evaluation]) -> None:
        """Take in results of any origin, while no batch is in hand."""
        s, first = self.state, 0
        self.remember(np.array([c.genes for _, c, _ in evaluations if c.owner is None]))
        s.external = True
        while first < len(evaluations):
            batch = evaluations[first : first + (s.size if s.lockstep or s.sampling else 1)]
            for slot, (number, (genes, owner, operator), values) in enumerate(batch):
                self.genes[slot], self.values[slot] = genes, math.nan if values is None else values
                s.candidates[slot, NUMBER] = number
                s.owner[slot] = (s.n_evals + slot) % s.size if owner is None else owner
                s.operator[slot] = operator
            s.count = len(batch)
            step(s.header)
            first += len(batch)
        s.external = s.count = 0

    def run_compiled(self, objective: Any, done: int, evaluations: int, last_level: int) -> None:
        """Evaluate and advance with no Python, from slot `done`. `state.cursor` says how far."""
        s = self.state
        s.cursor = done
        if self._remembers:
            memory.reserve(s, min(evaluations, max(s.budget - s.n_evals, 0)))
        compiled_loop()(s.header, step, objective, evaluations, last_level)

    def count_unseen(self, n_evals: int, n_failed: int) -> None:
        """Change the counts by evaluations whose results are lost, or are to be made again."""
        s = self.state
        s.n_evals, s.n_failed = s.n_evals + n_evals, s.n_failed + n_failed
        s.history_count = np.searchsorted(s.history[: s.history_count, :1].ravel(), s.n_evals + 1)

    def population(self) -> np.ndarray:
        """The rows of the subproblems' best solutions, without those that failed."""
        best = self.state.best
        return best[(best[:, NUMBER] != 0) & (best[:, VIOLATION] < np.inf)]

    def held_numbers(self) -> set[int]:
        """The evaluation numbers of all the solutions that the search still holds."""
        s = self.state
        tables = s.best, s.current, s.extreme_points, s.archive[: s.archive_count]
        return {int(number) for table in tables for number in table[:, NUMBER]}

    def non_dominated(self) -> np.ndarray:
        """The rows that violate least and that no other dominates, sorted as the user sees them."""
        s = self.state
        kept = [s.archive[: s.archive_count], s.extreme_points] if s.archive_count else []
        rows = np.vstack([self.population(), *kept])
        if not len(rows):
            return rows
        rows = rows[rows[:, VIOLATION] == rows[:, VIOLATION].min()]
        rows = rows[non_dominated(rows[:, s.n : s.n + s.m])]
        return rows[np.lexsort((rows[:, s.n : s.n + s.m] * s.sign).T[::-1])]

    def select(self, rows: np.ndarray, count: int | None) -> np.ndarray:
        """Those of the non-dominated rows that best stand for the front, or its preferred part."""
        s = self.state
        if not len(rows):
            return rows
        scale = s.inverse_scale if s.normalise and not s.sampling else None
        count = count or len(rows)
        rows = rows[preferred(s, rows, count)]
        return rows[select(rows[:, s.n : s.n + s.m], count, scale)]

    def _open_views(self) -> None:
        s = self.state
        #: The designs of the batch in hand, in the first `state.count` rows.
        self.genes = s.candidates[:, : s.n]
        #: Where their objectives, in the user's signs, and their constraints go.
        self.values = s.candidates[:, s.n : VIOLATION]
