"""`Annealer`: the compiled search as Python sees it.

It always holds one proposed batch. The quick way on is to fill in `values` and call `advance`.
For results that come late, or from elsewhere, `detach` the batch and `absorb` them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mosad._anneal import memory, setup
from mosad._anneal.adaptive import REPEAT
from mosad._anneal.guides import Guides
from mosad._anneal.loading import load_code
from mosad._anneal.loop import is_plain, run, run_plain, step
from mosad._anneal.preference import preferred
from mosad._anneal.resampling import Resampling
from mosad._anneal.selection import non_dominated, select
from mosad._anneal.settings import Settings
from mosad._anneal.state import NUMBER, UNSCORED, VIOLATION, State, warped_values
from mosad._anneal.team import Team

#: Raise this when a stored `State` can no longer be carried on with. Runs are then rebuilt from
#: their journals.
REVISION = 1
#: Models pool the samples of nearby designs, so with them only one design in so many is a repeat.
REPEAT_EVERY = 4
_RESERVED_DESIGNS = 125_000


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

    def __init__(self, state: State, guides: Guides) -> None:
        self.state, self.guides = state, guides
        if guides.chains:
            guides.chains.attach(state)
        self._remembers = bool(state.seen.size)
        #: Whether the memory began in mid-run, and so should be told of earlier designs.
        self.memory_is_partial = False
        #: Whether `run_compiled` is sure to be used, so that its code is best compiled early.
        self.will_run_compiled = False
        #: Brings each proposed batch within the problem's rules, if it has any.
        self.enforce: Callable[[State], None] | None = None
        self._has_code = False
        self._open_views()

    @classmethod
    def create(
        cls,
        settings: Settings,
        variables: Sequence[setup.Layout],
        ranges: np.ndarray,
        budget: int,
        seed: int,
        *,
        starts: np.ndarray | None = None,
        n_known: int = 0,
        n_designs: float | None = None,
        log_genes: Sequence[int] = (),
        repeats: bool = False,
        resampling: Resampling | None = None,
    ) -> Annealer:
        """A search that has proposed nothing yet. See `setup.new_state` for the other arguments.

        Args:
            starts: Designs to propose first.
            n_known: How many results will be absorbed first. `budget` includes them.
            n_designs: The size of a discrete space, where no algorithm proposes a design twice.
                With the "adaptive" perturbation, or with known results, that holds in any space.
            log_genes: The genes that are logarithms, whose variables are rounded to 13 digits.
            repeats: Keep no memory at all, so that designs may be proposed again.
            resampling: For a noisy function, whose designs are repeated on purpose. It needs
                lockstep and an archive.
        """
        if repeats or resampling:
            n_designs = None
        elif n_designs is None and settings.perturbation != "moves":
            n_designs = math.inf if n_known or settings.perturbation == "adaptive" else None
        s = setup.new_state(settings, variables, ranges, n_designs, budget, seed)
        if starts is not None:
            s.starts = starts
        s.n_given, s.log_genes = n_known + len(s.starts), log_genes
        if s.seen.size:  # Growing the table step by step would cost a tenth of a cheap run's time.
            memory.reserve(s, min(budget, _RESERVED_DESIGNS))
        s.hold = resampling is not None  # The finalists need the end of the budget.
        return cls(s, Guides.begin(s, settings, resampling))

    @classmethod
    def restore(cls, fields: Mapping[str, Any]) -> Annealer:
        """The inverse of `export`."""
        return cls(setup.restored_state(fields), Guides.restore(fields))

    def export(self) -> dict[str, Any]:
        """A copy of the whole search, as numbers and arrays by name."""
        return self.state.export() | self.guides.export()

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
        self._has_code = False
        self._open_views()

    def load_code(self) -> None:
        """Load or compile what this search needs. Otherwise its next step does so."""
        if not self._has_code:
            load_code(self.state, self.will_run_compiled)
            self._has_code = True

    def set_budget(self, budget: int) -> None:
        """`setup.change_budget` says how the search then cools."""
        setup.change_budget(self.state, budget)
        if chains := self.guides.chains:
            chains.hurried = []
            chains.attach(self.state)

    def hurry(self, evaluations: int) -> bool:
        """Fit any stages that are left into so many evaluations. Says if there are any."""
        return self.guides.chains is not None and self.guides.chains.hurry(self.state, evaluations)

    def fix_scales(self, ranges: np.ndarray) -> None:
        """Set each objective's range, for a search that does not learn them."""
        self.state.inverse_scale[:] = 1 / ranges

    def hold_final_temperature(self) -> None:
        """Go on at the final temperature, rather than stop there."""
        self.state.hold = True

    def advance(self) -> int:
        """Absorb the batch in hand, if there is one, and propose the next. Returns its size."""
        s = self.state
        if not self._has_code:
            self.load_code()
        if self._remembers:
            memory.reserve(s, 0)
        if s.n_evals + s.count < s.review_at:
            count = step(s.header)
        else:
            self._absorb_batch()
            s.guided, s.codes_life = self.guides.propose(s), 0
            count = step(s.header)
            s.guided = False
        if self.enforce is not None and count:
            try:
                self.enforce(s)
            except BaseException:  # These designs must not be evaluated, now or after a resume.
                s.count = 0
                raise
            count = s.count
        return count

    def propose(self, first_number: int, n_pending: int) -> int:
        """Propose a batch after `detach`, and keep the budget for the pending designs."""
        s = self.state
        s.number_offset, s.n_pending = first_number - s.n_evals - 1, n_pending
        count = self.advance()
        s.n_pending = 0
        return count

    def repeats(self, count: int, n_pending: int) -> list[Candidate]:
        """The repeats among the next `count` designs, for another proposer of a noisy search."""
        s, resampling = self.state, self.guides.resampling
        if resampling is None:
            return []
        made, s.n_pending = s.n_evals + n_pending, n_pending
        most = (made + count) // REPEAT_EVERY - made // REPEAT_EVERY
        genes, s.n_pending, s.codes_life = resampling.repeats(s, most, count), 0, 0
        return [Candidate(row, (made + i) % s.size, REPEAT) for i, row in enumerate(genes)]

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
            self._absorb_batch()
            first += len(batch)
        s.external = False

    def run_compiled(
        self, objective: int, done: int, evaluations: int, last_level: int, team: Team | None
    ) -> None:
        """Evaluate and advance with no Python, from slot `done`. `state.cursor` says how far."""
        s = self.state
        self.load_code()
        s.cursor = done
        if self._remembers:
            memory.reserve(s, min(evaluations, max(s.budget - s.n_evals, 0)))
        end = s.n_evals + done + evaluations
        while True:
            loop = run_plain if is_plain(s) else run
            review_at = s.review_at
            if self.enforce is not None:  # The loop must return after every batch.
                s.review_at = 0
            try:
                (team.run if team else loop)(
                    s.header, objective, end - s.n_evals - s.cursor, last_level
                )
            finally:
                s.review_at = review_at
            if not s.count or s.cursor < s.count:
                return
            self.advance()

    def count_unseen(self, n_evals: int, n_failed: int) -> None:
        """Change the counts by evaluations whose results are lost, or are to be made again."""
        s = self.state
        s.n_evals, s.n_failed = s.n_evals + n_evals, s.n_failed + n_failed
        s.history_count = np.searchsorted(s.history[: s.history_count, :1].ravel(), s.n_evals + 1)

    def population(self) -> np.ndarray:
        """The rows of the subproblems' best solutions, without those that have no objectives."""
        best = self.state.best
        best = best[(best[:, NUMBER] != 0) & (best[:, VIOLATION] < UNSCORED)]
        if self.guides.resampling and len(best):
            estimates = {
                row[NUMBER]: row for row in self.guides.resampling.estimates(self.state)[0]
            }
            best = np.array([estimates.get(row[NUMBER], row) for row in best])
        return best

    def uncertainties(self) -> np.ndarray | None:
        """In a noisy search, rows of a design's number, its samples, and the standard error of each
        objective."""
        s, resampling = self.state, self.guides.resampling
        if resampling is None or not len(resampling.rows):
            return None if resampling is None else np.zeros((0, 2 + s.m))
        rows, counts, errors = resampling.estimates(s)
        return np.column_stack([rows[:, NUMBER], counts, errors[:, : s.m]])

    def held_numbers(self) -> set[int]:
        """The evaluation numbers of all the solutions that the search still holds."""
        s = self.state
        tables = [s.best, s.current, s.extreme_points, s.archive[: s.archive_count]]
        if self.guides.resampling and len(self.guides.resampling.rows):
            tables.append(self.guides.resampling.rows)
        return {int(number) for table in tables for number in table[:, NUMBER]}

    def least_unscored(self) -> np.ndarray | None:
        """While no evaluation has given objectives, the row that breaks the limits least."""
        s = self.state
        rows = np.vstack([s.best, s.archive[: s.archive_count]]) if s.m else s.best[:0]
        if len(rows) and UNSCORED <= rows[:, VIOLATION].min() < np.inf:
            return rows[rows[:, VIOLATION].argmin()]
        return None

    def non_dominated(self) -> np.ndarray:
        """The rows that violate least and that no other dominates, sorted as the user sees them."""
        s = self.state
        kept = [s.archive[: s.archive_count], s.extreme_points] if s.archive_count else []
        rows = np.vstack([self.population(), *kept])
        rows = rows[rows[:, VIOLATION] < UNSCORED]
        if not len(rows):
            return rows
        if self.guides.resampling:
            rows = self.guides.resampling.front(s)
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
        return rows[select(warped_values(s, rows[:, s.n : s.n + s.m]), count, scale)]

    def _absorb_batch(self) -> None:
        """Absorb the batch in hand, if there is one, and let the guides review the search."""
        s, count = self.state, self.state.count
        if not count:
            return
        self.load_code()
        s.absorb_only = True
        step(s.header)
        s.count = 0
        if s.n_evals >= s.review_at:
            self.guides.review(s, count)
            s.codes_life = 0
        if s.reseat:
            step(s.header)
        s.absorb_only = False

    def _open_views(self) -> None:
        s = self.state
        #: The designs of the batch in hand, in the first `state.count` rows.
        self.genes = s.candidates[:, : s.n]
        #: Where their objectives, in the user's signs, and their constraints go.
        self.values = s.candidates[:, s.n : VIOLATION]
