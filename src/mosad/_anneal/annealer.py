"""`Annealer`: the compiled search as Python sees it.

It always holds one proposed batch. The quick way on is to fill in `values` and call `advance`.
For results that come late, or from elsewhere, `detach` the batch and `absorb` them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mosad._anneal import memory, setup
from mosad._anneal.loading import load_code
from mosad._anneal.loop import is_plain, run, run_plain, step
from mosad._anneal.settings import Settings
from mosad._anneal.team import Team
from mosad._state import NUMBER, POPULATION, UNSCORED, VIOLATION, State

#: Raise this when a stored `State` can no longer be carried on with. Runs are then rebuilt from
#: their journals.
REVISION = 1
_RESERVED_DESIGNS = 125_000


class Candidate(NamedTuple):
    """A design, with the subproblem, the operator and the source that it came from, if any."""

    genes: np.ndarray
    owner: int | None = None
    operator: int = 0
    source: int = POPULATION


class Evaluation(NamedTuple):
    """A design with its objectives, in the user's signs, and its constraints. None if it failed."""

    number: int
    candidate: Candidate
    values: Sequence[float] | None


class Annealer:
    """The population, and the batch in hand."""

    def __init__(self, state: State) -> None:
        self.state = state
        self._remembers = bool(state.seen.size)
        #: Whether the memory began in mid-run, and so should be told of earlier designs.
        self.memory_is_partial = False
        #: Whether `run_compiled` is sure to be used, so that its code is best compiled early.
        self.will_run_compiled = False
        #: Brings each proposed batch within the problem's rules, if it has any.
        self.enforce: Callable[[State], None] | None = None
        #: Is shown the size of each absorbed batch, once `state.review_at` has been reached.
        self.review: Callable[[int], None] | None = None
        #: What one of the user's parts has raised inside compiled code, until Python raises it.
        self._part_error: tuple[BaseException, float] | None = None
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
        horizon: int | None = None,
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
            n_designs = math.inf if n_known or settings._is_adaptive else None
        s = setup.new_state(settings, variables, ranges, n_designs, budget, seed, horizon)
        if starts is not None:
            s.starts = starts
        s.n_given, s.log_genes = n_known + len(s.starts), log_genes
        if s.seen.size:  # Growing the table step by step would cost a tenth of a cheap run's time.
            memory.reserve(s, min(budget, _RESERVED_DESIGNS))
        return cls(s)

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

    def grow(self, settings: Settings, size: int) -> None:
        """Enlarge the population, while no batch is in hand."""
        setup.grow(self.state, settings, size)
        self._open_views()

    def drop_memory(self) -> None:
        """Let designs be proposed again from now on."""
        self.state.seen, self.state.n_designs, self._remembers = [], 0, False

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
        count = 0 if self._part_error else step(s.header)
        if self._part_error:
            self.raise_part_error()
        if self.enforce is not None and count:
            try:
                self.enforce(s)
            except BaseException:  # These designs must not be evaluated, now or after a resume.
                s.count = 0
                raise
            count = s.count
        return count

    @property
    def has_part_error(self) -> bool:
        """Whether an error is waiting to be raised."""
        return self._part_error is not None

    def stop_for(self, error: BaseException) -> None:
        """From inside a step: have it absorb the rest of its batch, propose nothing and return."""
        s = self.state
        self._part_error, s.absorb_only, s.review_at = (error, s.n_designs), True, 0

    def raise_part_error(self) -> None:
        """Raise what `stop_for` was given, if anything. Every result in hand must be absorbed."""
        if self._part_error:
            s = self.state
            (error, s.n_designs), self._part_error = self._part_error, None
            s.count = s.cursor = s.absorb_only = 0
            raise error

    def detach(self) -> list[Candidate]:
        """Give the batch in hand away."""
        s = self.state
        count, s.count = s.count, 0
        genes = self.genes[:count].copy()
        owners = [None] * count if s.sampling else s.owner[:count].tolist()
        return list(map(Candidate, genes, owners, s.operator.tolist(), s.source.tolist()))

    def remember(self, genes: np.ndarray) -> None:
        """Never propose these designs, one or a matrix of them, which came from elsewhere."""
        if self._remembers and len(genes):
            memory.remember_rows(self.state, np.array(genes, dtype=float, ndmin=2))

    def begin_memory(self, log_genes: Sequence[int], designs: np.ndarray) -> None:
        """Give a search of an earlier format the memory that it lacks, with these designs."""
        s = self.state
        if s.n_designs and not self._remembers:
            s.seen, s.log_genes = np.zeros(2), log_genes
            self._remembers = self.memory_is_partial = True
            self.remember(np.vstack([designs, self.genes[: s.count]]))

    def absorb(self, evaluations: Sequence[Evaluation]) -> None:
        """Take in results of any origin, while no batch is in hand."""
        s, first = self.state, 0
        self.remember(np.array([c.genes for _, c, _ in evaluations if c.owner is None]))
        s.external = True
        while first < len(evaluations):
            batch = evaluations[first : first + (s.size if s.lockstep or s.sampling else 1)]
            for slot, (number, (genes, owner, operator, source), values) in enumerate(batch):
                self.genes[slot], self.values[slot] = genes, math.nan if values is None else values
                s.candidates[slot, NUMBER] = number
                s.owner[slot] = (s.n_evals + slot) % s.size if owner is None else owner
                s.operator[slot], s.source[slot] = operator, source
            s.count = len(batch)
            self.absorb_batch()
            first += len(batch)
        s.external = False

    def run_compiled(
        self, objective: int, evaluations: int, last_level: int, team: Team | None
    ) -> None:
        """Evaluate from `state.cursor` on, and step, until a limit is reached or Python is due."""
        s = self.state
        self.load_code()
        if self._remembers:
            memory.reserve(s, min(evaluations, max(s.budget - s.n_evals, 0)))
        loop, review_at = team.run if team else run_plain if is_plain(s) else run, s.review_at
        if self.enforce is not None:  # The loop must return after every batch.
            s.review_at = 0
        try:
            loop(s.header, objective, evaluations, last_level)
        finally:
            s.review_at = review_at
        self.raise_part_error()

    def count_unseen(self, n_evals: int, n_failed: int) -> None:
        """Change the counts by evaluations whose results are lost, or are to be made again."""
        s = self.state
        s.n_evals, s.n_failed = s.n_evals + n_evals, s.n_failed + n_failed
        s.n_records = np.searchsorted(s.records[: s.n_records, :1].ravel(), s.n_evals + 1)

    def held_numbers(self) -> set[int]:
        """The evaluation numbers of all the solutions in the population and the archive."""
        s = self.state
        tables = [s.best, s.current, s.extreme_points, s.archive[: s.archive_count]]
        return {int(number) for table in tables for number in table[:, NUMBER]}

    def least_unscored(self) -> np.ndarray | None:
        """While no evaluation has given objectives, the row that breaks the limits least."""
        s = self.state
        rows = np.vstack([s.best, s.archive[: s.archive_count]]) if s.m else s.best[:0]
        if len(rows) and UNSCORED <= rows[:, VIOLATION].min() < np.inf:
            return rows[rows[:, VIOLATION].argmin()]
        return None

    def absorb_batch(self) -> None:
        """Absorb the batch in hand, if there is one, and propose nothing."""
        s, count = self.state, self.state.count
        if not count:
            return
        self.load_code()
        s.absorb_only = True
        step(s.header)
        s.count = 0
        if self.review is not None and s.n_evals >= s.review_at:
            self.review(count)
            s.codes_life = 0
        if s.archive_is_due:
            step(s.header)
        s.absorb_only = False

    def _open_views(self) -> None:
        s = self.state
        #: The designs of the batch in hand, in the first `state.count` rows.
        self.genes = s.candidates[:, : s.n]
        #: Where their objectives, in the user's signs, and their constraints go.
        self.values = s.candidates[:, s.n : VIOLATION]
