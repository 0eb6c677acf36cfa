"""`Search`: the one door to the search. Every driver calls `propose` or `batch`, and `record`."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mosad._anneal.annealer import Annealer, Candidate, Evaluation
from mosad._anneal.setup import change_horizon
from mosad._errors import InputError
from mosad._model.answers import Failure, Partial, Reading, Unscored, failure_in
from mosad._model.problem import Problem, spec_of
from mosad._model.reader import Reader
from mosad._proposers.models.proposer import ModelProposer
from mosad._proposers.repeats import Repeats
from mosad._search.allocator import Allocator
from mosad._search.ending import why_finished
from mosad._search.other_outputs import LONGEST_CAUSE, MOST_CAUSES, within_room
from mosad._search.own_parts import OwnParts
from mosad._search.plan import Plan, check_budget
from mosad._search.setup import create_annealer, history_for, methods_for, set_outputs
from mosad._search.stages import begin_stage, horizon_after
from mosad._search.stagnation import Stagnation
from mosad._state import NUMBER
from mosad._storage.journal import Entry

if TYPE_CHECKING:
    from mosad._anneal.team import Team

#: With so many failures in a row, an evaluator lets the driver look for an outage.
SHORTEST_SUSPICIOUS_STREAK = 10


class Search:
    """A run between two evaluations. A design is known by its number, counted from 1.

    Results may be recorded in any order. While each batch is finished before the next is asked
    for, they are written straight into the annealer's rows, and their order makes no difference.
    Otherwise the designs still out become `late`, and their results join a later batch.
    """

    def __init__(self, problem: Problem, plan: Plan, annealer: Annealer) -> None:
        self.problem, self.spec = problem, spec_of(problem)
        self.annealer, self.state = annealer, annealer.state
        self.history = history_for(self.spec, plan, self.state)
        self.allocator = Allocator(annealer, self.history, methods_for(self.history))
        self.repairer = self.history.repairer
        self.parts = (
            OwnParts(annealer, self.spec.space, plan) if plan.settings._functions() else None
        )
        annealer.enforce = self.repairer.enforce if self.repairer else None
        n_con = self.state.k if self.state.m else None
        self.reader = Reader(problem, self.state.m, n_con, plan.takes_unscored)
        #: The numbers of the designs that have no result yet, in order.
        self.pending: dict[int, None] = {}
        #: Those of them that are no longer in the annealer's batch.
        self.late: dict[int, Candidate] = {}
        #: Results from outside that batch, which the annealer has yet to take in.
        self.unabsorbed: list[Evaluation] = []
        #: The first number of that batch, the last that is in use, and the last handed out.
        self.first_number, self.last_number, self.last_handed = 1, 0, 0
        #: Other outputs by number, and the count of them at which some are next dropped.
        self.extras: dict[int, dict[str, Any]] = {}
        self._extras_due = 0
        #: Why evaluations failed, by number.
        self.causes: dict[int, str] = {}
        #: The earliest failure that came with a cause, and its number.
        self.first_failure: tuple[int, Failure] | None = None
        #: The failures that no later design's success has followed.
        self.streak: list[Entry] = []
        #: The designs that the run began with, and the results, until the journal has those.
        self.starts: list[list[float]] = []
        self.known: list[Entry] = []
        #: What `Optimizer` keeps track of about its batches, as JSON.
        self.asks: dict[str, Any] = {}
        self.stagnation = Stagnation()
        self.notes: list[str] = []
        #: Seconds spent so far, before and after any resume.
        self.elapsed = 0.0
        #: How many results the run began with. To the annealer, they are spent budget.
        self.n_known: int = self.state.budget - plan.budget
        self._decode: Any = np.ndarray.copy if self.spec.space.is_box else self.spec.space.decode
        # These two repeat what the state holds, which is slower to read.
        self._has_outputs, self._holds_batch = bool(self.state.m), bool(self.state.count)

    @classmethod
    def begin(
        cls, problem: Problem, plan: Plan, starts: np.ndarray, known: Sequence[Entry] = ()
    ) -> Search:
        """A new run, which evaluates the rows of `starts` first.

        Args:
            known: Results that cost no budget, as `known.best_first` returns them.
        """
        spec = spec_of(problem)
        partial = {entry.number for entry in known if isinstance(entry.reading, Partial)}
        allowed = itertools.compress(known, spec.allows([entry.genes for entry in known]))
        inside = [entry for entry in allowed if entry.number not in partial]
        annealer = create_annealer(spec, plan, starts, len(inside))
        annealer.will_run_compiled = spec.kernel is not None
        search = cls(problem, plan, annealer)
        search.starts, search.known = starts.tolist(), list(known)
        adopted = {entry.number: search._adopt(entry) for entry in known}
        if search.state.m and spec.n_obj is None:
            lacking = f"f{search.state.m + 1}"
            search.reader.remark_on_count = f" The earlier results have no column {lacking!r}."
        search.unabsorbed = [adopted.pop(entry.number) for entry in inside]
        search.history.plan_stage(len(inside))
        search.history.add_outsiders(list(adopted.values()), partial)
        search._advance()
        if not search.state.m and (spec.kernel is not None or spec.moves is not None):
            search._set_outputs()
        if spec.moves is not None:
            search.notes += spec.moves.notes
            annealer.fix_scales(spec.moves.ranges(search.state.m))
        return search

    @property
    def plan(self) -> Plan:
        """The choices that decide the result."""
        return self.history.plan

    @plan.setter
    def plan(self, plan: Plan) -> None:
        self.history.plan = plan

    @property
    def models(self) -> ModelProposer | None:
        """The surrogates, if the run may use any."""
        return self.allocator.find(ModelProposer)

    @property
    def repeats(self) -> Repeats | None:
        """In a noisy run, the designs' samples."""
        return self.allocator.find(Repeats)

    @property
    def is_on_demand(self) -> bool:
        """Whether designs cost so much thought that they are made only when they are asked for."""
        return self.history.is_on_demand

    @property
    def n_evals(self) -> int:
        """How many results have been recorded."""
        held = self.state.count + len(self.late) + len(self.unabsorbed)
        return int(self.state.n_evals + held - len(self.pending) - self.n_known)

    @property
    def n_failed(self) -> int:
        """How many of them have failed."""
        s, judged = self.state, self.reader.judged
        rows = [each.values for each in self.unabsorbed]
        rows += [
            self.annealer.values[slot].tolist()
            for slot in range(s.count)
            if self.first_number + slot not in self.pending
        ]
        return int(s.n_failed) + sum(
            bool(not row or failure_in(judged(Reading(list(row))))) for row in rows
        )

    @property
    def batch_size(self) -> int:
        """How many designs `batch` gives, at most."""
        if self.plan.batch_size is None and self.is_on_demand:
            return self.plan.settings.population or self.history.small_batch_size
        return self.plan.batch_size or (self.state.size if self.state.lockstep else 1)

    @property
    def is_absorbed(self) -> bool:
        """Whether the annealer has taken in every result."""
        return not self.unabsorbed and len(self.pending) == len(self.late) + self.state.count

    @property
    def is_exhausted(self) -> bool:
        """Whether every design has been proposed."""
        s = self.state
        return bool(s.seen.size and s.n_seen >= s.n_designs and not self.plan.noisy)

    @property
    def finished(self) -> str | None:
        """Why the run cannot go on, as a sentence; None if it can."""
        return why_finished(self)

    def propose(self, count: int) -> list[int]:
        """So many new designs, whatever is pending; fewer only where the run has no more."""
        numbers: list[int] = []
        while len(numbers) < count and (
            self.last_handed < self.last_number or self._advance(count - len(numbers))
        ):
            self.last_handed += 1
            if self.last_handed in self.pending:
                numbers.append(self.last_handed)
        return numbers

    def batch(self) -> list[int]:
        """The designs to evaluate in lockstep. They are the same until they have been recorded."""
        if self.plan.batch_size is None and not self.history.is_on_demand:
            if not self.pending and (self.repairer or self.parts or self.plan.surrogate_up_to):
                self._advance()
            self.last_handed = self.last_number
            return list(self.pending)
        return [n for n in self.pending if n <= self.last_handed] or self.propose(self.batch_size)

    def genes(self, number: int) -> np.ndarray:
        """The genes of a pending design. They are valid until it is recorded."""
        if self.late and number in self.late:
            return self.late[number].genes
        return self.annealer.genes[number - self.first_number]

    def owner(self, number: int) -> int | None:
        """The subproblem that a pending design was made for, if any."""
        if number in self.late:
            return self.late[number].owner
        return None if self.state.sampling else int(self.state.owner[number - self.first_number])

    def matrix(self, numbers: list[int]) -> np.ndarray:
        """A copy of the genes of some pending designs, as rows."""
        if not self.late and len(numbers) == self.state.count and list(self.pending) == numbers:
            return self.annealer.genes[: len(numbers)].copy()
        return np.reshape([self.genes(number) for number in numbers], (-1, self.state.n))

    def design(self, number: int) -> Any:
        """A pending design, as the function receives it."""
        if self.late:
            return self._decode(self.genes(number))
        return self._decode(self.annealer.genes[number - self.first_number])

    def designs(self, numbers: list[int]) -> Any:
        """Several, as a vectorised function receives them."""
        return self.matrix(numbers) if self.spec.space.is_box else list(map(self.design, numbers))

    def record(
        self, number: int, reading: Reading | Failure, genes: np.ndarray | None = None
    ) -> None:
        """Take a pending design's result. Give `genes` if what was evaluated differs from it."""
        if number not in self.pending:  # It would be written to another design's row.
            raise KeyError(number)
        is_plain = type(reading) is Reading and self._has_outputs and not reading.extras
        values = reading.values if is_plain else self._note(number, reading)  # type: ignore[union-attr]
        if genes is not None:
            self.genes(number)[:] = genes
            self.annealer.remember(genes)
        if values is None or (not math.isfinite(sum(values)) and failure_in(reading)):
            self.streak.append(Entry(number, self.genes(number).tolist(), _without_error(reading)))
        elif self.streak and not isinstance(reading, Unscored):  # That may never reach the fault.
            # A design that began before an outage may still end well during it.
            self.streak = [entry for entry in self.streak if entry.number > number]
        if self.late and number in self.late:
            self.unabsorbed.append(Evaluation(number, self.late.pop(number), values))
        else:
            self.annealer.values[number - self.first_number] = values or math.nan
        del self.pending[number]
        if not self.pending:
            self._advance()

    def record_matrix(self, numbers: Sequence[int], values: np.ndarray) -> None:
        """`record` for several designs, with a row of objectives and constraints for each."""
        whole = self._has_outputs and not self.late and len(numbers) == self.state.count
        if whole and math.isfinite(sum(values[-1].tolist())):
            self.annealer.values[: len(numbers)] = values
            self.pending, self.streak = {}, []
            self._advance()
        else:
            for number, row in zip(numbers, values.tolist(), strict=True):
                self.record(number, self.reader.judged(Reading(row)))

    def add(self, entries: Sequence[Entry]) -> None:
        """Take results that this search did not propose.

        They count against the budget. A pending design makes way if it is among them or is no
        longer paid for, and is numbered anew if one of them has its number.
        """
        self.unabsorbed += map(self._adopt, entries)
        self.absorb_finished()
        key = self.spec.space.key
        numbers, designs = {e.number for e in entries}, {key(np.array(e.genes)) for e in entries}
        kept = [(n, c) for n, c in self.late.items() if key(c.genes) not in designs]
        self.last_number = max([self.last_number, *numbers])
        self.late = {}
        for number, candidate in kept[: max(self.state.budget - self.state.n_evals, 0)]:
            self.last_number += number in numbers
            self.late[self.last_number if number in numbers else number] = candidate
        self.pending = dict.fromkeys(sorted(self.late))
        if not self.pending:
            self._advance()

    def expect(self, designs: Mapping[int, np.ndarray]) -> None:
        """Make these pending under these numbers, as they are being evaluated already.

        Other pending designs make way if they have one of the numbers, are the same designs, or are
        no longer paid for.
        """
        self.absorb_finished()
        key = self.spec.space.key
        keys = set(map(key, designs.values()))
        others = [
            (n, c) for n, c in self.late.items() if n not in designs and key(c.genes) not in keys
        ]
        room = max(self.state.budget - self.state.n_evals - len(designs), 0)
        self.late = dict(others[:room]) | {n: Candidate(genes) for n, genes in designs.items()}
        self.annealer.remember(np.array(list(designs.values())))
        self.last_number = max([self.last_number, *designs])
        self.pending = dict.fromkeys(sorted(self.late))

    def withdraw(self, numbers: Collection[int]) -> None:
        """Give up pending designs. They cost no budget."""
        self.absorb_finished()
        self.late = {number: c for number, c in self.late.items() if number not in numbers}
        self.pending = dict.fromkeys(sorted(self.late))
        if not self.pending:
            self._advance()

    def reopen(self, failed: Mapping[int, np.ndarray]) -> None:
        """Refund failed evaluations, given as genes by number, and make them pending again."""
        self.absorb_finished()
        self.annealer.count_unseen(-len(failed), -len(failed))
        self.late |= {number: Candidate(genes) for number, genes in failed.items()}
        self.history.forget(list(failed))
        self.pending, self.streak = dict.fromkeys(sorted(self.late)), []
        self.stagnation = Stagnation()
        if self.first_failure and self.first_failure[0] in failed:
            self.first_failure = None

    def run_compiled(
        self, objective: int, evaluations: int, last_level: int, team: Team | None = None
    ) -> None:
        """The quick way for a cheap function: propose, evaluate and record with no Python.

        The pending designs must be the last ones of the annealer's batch.
        """
        s = self.state
        s.cursor = s.count - len(self.pending)
        end = s.n_evals + s.cursor + evaluations
        try:
            while True:
                self.annealer.run_compiled(objective, end - s.n_evals - s.cursor, last_level, team)
                if not s.count or s.cursor < s.count:
                    return
                self._next_batch(0)
        finally:
            first = self.first_number = s.n_evals + int(s.number_offset) + 1
            self.last_number, self._holds_batch = first + s.count - 1, s.count > 0
            self.pending, self.streak = dict.fromkeys(range(first + s.cursor, first + s.count)), []
            if self.plan.patience:
                self.stagnation.update(self.allocator, self.plan.patience)

    def absorb_finished(self) -> None:
        """Give the annealer every result so far. The designs that are pending become late."""
        for slot, candidate in enumerate(self.annealer.detach()):
            number = self.first_number + slot
            if number in self.pending:
                self.late[number] = candidate
            else:
                values = self.annealer.values[slot].tolist()
                self.unabsorbed.append(Evaluation(number, candidate, values))
        self.annealer.absorb(sorted(self.unabsorbed, key=lambda each: abs(each.number)))
        self.unabsorbed, self._holds_batch = [], False

    def set_budget(self, budget: Any) -> None:
        """Give the run another budget in all."""
        s, budget, begun = self.state, check_budget(budget), self.n_evals + len(self.pending)
        if budget < begun:
            raise InputError(
                f"budget is {budget:,}, but the run has already made or begun {begun:,} "
                "evaluations. The budget is the total: give a larger one."
            )
        if budget == self.plan.budget:
            return
        self.plan = dataclasses.replace(self.plan, budget=budget)
        self.stagnation = Stagnation()
        s.budget, s.review_at, self.allocator.is_idle = budget + self.n_known, 0, False
        if self.plan.settings._is_adaptive:
            self.history.is_stale = not self.plan.is_staged or s.horizon > s.budget
        else:
            change_horizon(s, s.budget)
        if not self.pending:
            self._advance()

    def learn_counts(self, entry: Entry) -> None:
        """Take the numbers of objectives and constraints from a stored result."""
        if isinstance(entry.reading, Reading):
            self.reader.n_obj = entry.n_obj
            self.reader.n_con = len(entry.reading.values) - entry.n_obj

    def forget_extras(self) -> None:
        """Drop the other outputs of solutions that are no longer held, as memory requires."""
        if not self.extras:
            return
        held = self.annealer.held_numbers() | {each.number for each in self.unabsorbed}
        if (repeats := self.repeats) and len(repeats.rows):
            held.update(repeats.rows[:, NUMBER].astype(int).tolist())
        held.update(range(self.first_number, self.first_number + self.state.count))
        self.extras = within_room(self.extras, held)
        self._extras_due = 2 * max(len(self.extras), len(self.state.archive) + 3 * self.state.size)

    def _adopt(self, entry: Entry) -> Evaluation:
        self.learn_counts(entry)
        values = self._note(entry.number, entry.reading)
        return Evaluation(entry.number, Candidate(np.array(entry.genes)), values)

    def _note(self, number: int, reading: Reading | Failure) -> list[float] | None:
        """Keep what the annealer has no place for. Returns the values, or None for a failure."""
        if isinstance(reading, Failure):
            if self.first_failure is None or number < self.first_failure[0]:
                self.first_failure = number, reading
            if len(self.causes) < MOST_CAUSES:
                self.causes[number] = reading.cause[:LONGEST_CAUSE]
            return None
        if not self._has_outputs:
            self._set_outputs()
        if reading.extras:
            self.extras[number] = reading.extras
        if self.history.composition and self.history.has_models:
            self.history.composition.add(number, reading)
        return reading.values

    def _advance(self, wanted: int = 0) -> int:
        """Absorb what is finished, and propose a batch. Returns its size."""
        s, first = self.state, self.last_number + 1
        if self.pending or self.unabsorbed or not self._holds_batch:
            self.absorb_finished()
            s.number_offset, s.n_pending = first - s.n_evals - 1, len(self.late)
            try:
                count = self._next_batch(wanted)
            finally:
                s.n_pending = 0
        else:
            count = self.annealer.advance() if self.allocator.is_idle else self._next_batch(wanted)
        self.first_number, self.last_number, self._holds_batch = first, first + count - 1, count > 0
        if count == 1:  # In the paper's order, this happens for every evaluation.
            self.pending[first] = None
        else:
            self.pending = self.pending or {}  # An emptied dict is slow to go through.
            self.pending.update(dict.fromkeys(range(first, first + count)))
        if self.plan.patience:
            self.stagnation.update(self.allocator, self.plan.patience)
        if len(self.extras) > self._extras_due:
            self.forget_extras()
        return count

    def _next_batch(self, wanted: int) -> int:
        s, history = self.state, self.history
        if s.n_evals + s.count < s.review_at and not history.is_on_demand:
            return self.annealer.advance()
        self.annealer.absorb_batch()
        self.annealer.raise_part_error()
        made = s.n_evals + s.n_pending
        if history.is_stale or s.horizon <= made < s.budget:
            horizon = horizon_after(self.plan, made - self.n_known) + self.n_known
            begin_stage(self.allocator, horizon, is_benchmark=self.spec.kernel is not None)
        history.pending = [c.genes[None] for c in self.late.values()] if history.has_models else []
        if history.is_on_demand:
            return wanted and self.allocator.propose(wanted)
        return self.allocator.propose(s.size)

    def _set_outputs(self) -> None:
        m, k = self.reader.n_obj or 0, self.reader.n_con or 0
        set_outputs(self.annealer, self.history, self.spec, m, k)
        self._has_outputs = True
        if self.parts:
            self.parts.orient()


def _without_error(reading: Reading | Failure) -> Failure:
    """An exception would keep the function's frames alive."""
    return Failure(getattr(failure_in(reading), "cause", ""))
