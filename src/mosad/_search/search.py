"""`Search`: the one door to the search. Every driver calls `propose` or `batch`, and `record`."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mosad._anneal.annealer import Annealer, Candidate, Evaluation
from mosad._anneal.setup import population_for
from mosad._errors import InputError
from mosad._model.answers import Failure, Reader, Reading, Unscored, failure_in
from mosad._model.problem import Problem, spec_of
from mosad._search.first_designs import FirstDesigns
from mosad._search.plan import Plan, check_budget, wrong_preference_length
from mosad._search.setup import create_annealer, repairer_for
from mosad._search.stagnation import Stagnation
from mosad._storage.journal import Entry

if TYPE_CHECKING:
    from mosad._anneal.team import Team
    from mosad._search.model_proposer import ModelProposer

#: With so many failures in a row, an evaluator lets the driver look for an outage.
SHORTEST_SUSPICIOUS_STREAK = 10


class Search:
    """A run between two evaluations. A design is known by its number, counted from 1.

    Results may be recorded in any order. While each batch is finished before the next is asked
    for, they are written straight into the annealer's rows, and their order makes no difference.
    Otherwise the designs still out become `late`, and their results join a later batch.
    """

    def __init__(self, problem: Problem, plan: Plan, annealer: Annealer) -> None:
        self.problem, self.spec, self.plan = problem, spec_of(problem), plan
        self.annealer, self.state = annealer, annealer.state
        self.repairer = repairer_for(self.spec, plan.seed)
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
        #: Other outputs of the solutions that are still held, by number.
        self.extras: dict[int, dict[str, Any]] = {}
        #: The earliest failure that came with a cause, and its number.
        self.first_failure: tuple[int, Failure] | None = None
        #: The failures that no later design's success has followed.
        self.streak: list[Entry] = []
        #: The designs that the run began with, and the results, until the journal has those.
        self.starts: list[list[float]] = []
        self.known: list[Entry] = []
        #: Where surrogates are used, this proposes in the annealer's place, and only on demand.
        self.models: ModelProposer | None = None
        #: What `Optimizer` keeps track of about its batches, as JSON.
        self.asks: dict[str, Any] = {}
        self.stagnation = Stagnation()
        self.notes: list[str] = []
        self.sample = FirstDesigns(self.spec)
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
        inside = list(itertools.compress(known, spec.allows([entry.genes for entry in known])))
        annealer = create_annealer(spec, plan, starts, len(inside))
        annealer.will_run_compiled = spec.kernel is not None
        search = cls(problem, plan, annealer)
        search.starts, search.known = starts.tolist(), list(known)
        if plan.surrogate:
            from mosad._search.model_proposer import ModelProposer  # It loads SciPy.

            search.models = ModelProposer(spec, search.state, plan.seed, search.repairer)
            search.models.queued = list(map(Candidate, starts))
        adopted = {entry.number: search._adopt(entry) for entry in known}
        search.unabsorbed = [adopted[entry.number] for entry in inside]
        search._advance()
        if not search.state.m and (spec.kernel is not None or spec.moves is not None):
            search._set_outputs()
        if spec.moves is not None:
            search.notes += spec.moves.notes
            annealer.fix_scales(spec.moves.ranges(search.state.m))
        return search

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
        if self.plan.batch_size is None and self.models is not None:
            return self.plan.settings.population or self.models.batch_size(self.plan.budget)
        return self.plan.batch_size or (self.state.size if self.state.lockstep else 1)

    @property
    def is_absorbed(self) -> bool:
        """Whether the annealer has taken in every result."""
        return not self.unabsorbed and len(self.pending) == len(self.late) + self.state.count

    @property
    def finished(self) -> str | None:
        """Why the run cannot go on, as a sentence; None if it can."""
        s = self.state
        if self.stagnation.reached:
            return f"There was no progress in the last {self.plan.patience:,} evaluations."
        if self.pending:
            return None
        n_designs = self.n_evals + self.n_known
        if self.models is not None:
            exhausted = self.models.exhausted or n_designs >= self.spec.space.count
            exhausted = exhausted and not self.plan.noisy
        else:
            exhausted = s.seen.size and s.n_seen >= s.n_designs
        if exhausted and self.repairer is not None:
            if self.repairer.all_designs is None:
                return (
                    f"The space seems exhausted: after {n_designs:,} designs, no new one that "
                    "meets the rules could be found."
                )
            return (
                f"The space is exhausted: all {n_designs:,} designs that meet the rules are known."
            )
        if exhausted and not self.models and n_designs < s.n_seen:  # Some were withdrawn.
            return f"The space is exhausted: all {s.n_seen:,} designs have been proposed."
        if exhausted:
            return f"The space is exhausted: all {n_designs:,} designs have been evaluated."
        if self.n_evals >= self.plan.budget:
            return f"The budget of {self.plan.budget:,} evaluations is spent."
        # A function among the rules may have raised an exception while a batch was being made.
        is_cut_short = self.repairer is not None and s.temperature >= s.final_temperature
        return None if self.models or is_cut_short else "The final temperature was reached."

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
        if self.models is None and self.plan.batch_size is None:
            if self.repairer is not None and not self.pending:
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
            self.unabsorbed.append(self._observe(number, self.late.pop(number), values))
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
        if self.models is not None:
            self.models.observed = {
                n: e for n, e in self.models.observed.items() if n not in failed
            }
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
        try:
            self.annealer.run_compiled(
                objective, s.count - len(self.pending), evaluations, last_level, team
            )
        finally:
            first = self.first_number = s.n_evals + int(s.number_offset) + 1
            self.last_number, self._holds_batch = first + s.count - 1, s.count > 0
            self.pending, self.streak = dict.fromkeys(range(first + s.cursor, first + s.count)), []
            if self.plan.patience:
                self.stagnation.update(self.annealer, self.plan.patience)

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
        self.annealer.set_budget(budget + self.n_known)
        if self.models is not None and not self.plan.surrogate:
            self.notes += [*self.models.note(), "With the larger budget, the annealer took over."]
            self._enqueue([*self.models.queued, *self.models.unused()][: budget - begun])
            self.models, self.plan = None, dataclasses.replace(self.plan, surrogate_up_to=0)
        elif self.models is not None:
            self.models.follow_budget()
        usual = population_for(budget, s.m, chains=self.annealer.guides.chains is not None)
        if not self.plan.settings.population and usual >= 4 * s.size:
            self.notes.append(
                f"The population of {s.size} was chosen for a far smaller budget. A new run, with "
                "this one as `evaluated`, may do better."
            )
        if not self.pending:
            self._advance()

    def learn_counts(self, entry: Entry) -> None:
        """Take the numbers of objectives and constraints from a stored result."""
        if isinstance(entry.reading, Reading):
            self.reader.n_obj = entry.n_obj
            self.reader.n_con = len(entry.reading.values) - entry.n_obj

    def forget_extras(self) -> None:
        """Drop the other outputs of solutions that are no longer held."""
        if not self.extras:
            return
        held = self.annealer.held_numbers() | {each.number for each in self.unabsorbed}
        held.update(range(self.first_number, self.first_number + self.state.count))
        self.extras = {number: e for number, e in self.extras.items() if number in held}

    def _adopt(self, entry: Entry) -> Evaluation:
        self.learn_counts(entry)
        values = self._note(entry.number, entry.reading)
        return self._observe(entry.number, Candidate(np.array(entry.genes)), values)

    def _observe(self, number: int, candidate: Candidate, values: list[float] | None) -> Evaluation:
        evaluation = Evaluation(number, candidate, values)
        if self.models is not None:
            self.models.observed[number] = evaluation
        return evaluation

    def _note(self, number: int, reading: Reading | Failure) -> list[float] | None:
        """Keep what the annealer has no place for. Returns the values, or None for a failure."""
        if isinstance(reading, Failure):
            if self.first_failure is None or number < self.first_failure[0]:
                self.first_failure = number, reading
            return None
        if not self._has_outputs:
            self._set_outputs()
        if reading.extras:
            self.extras[number] = reading.extras
        return reading.values

    def _advance(self, wanted: int = 0) -> int:
        """Absorb what is finished, and propose a batch. Returns its size."""
        if self.models is not None:
            return self._advance_models(self.models, wanted)
        first = self.last_number + 1
        if self.pending or self.unabsorbed or not self._holds_batch:
            self.absorb_finished()
            count = self.annealer.propose(first, len(self.late))
        else:
            if self.sample.room:
                self.sample.add(self.state, self.first_number)
            count = self.annealer.advance()
        self.first_number, self.last_number, self._holds_batch = first, first + count - 1, count > 0
        if count == 1:  # In the paper's order, this happens for every evaluation.
            self.pending[first] = None
        else:
            new = dict.fromkeys(range(first, first + count))
            self.pending = self.pending | new if self.pending else new
        if self.plan.patience:
            self.stagnation.update(self.annealer, self.plan.patience)
        if self.extras and len(self.extras) > 2 * (len(self.state.archive) + 3 * self.state.size):
            self.forget_extras()
        return count

    def _advance_models(self, models: ModelProposer, wanted: int) -> int:
        """Modelling takes time, so it proposes just the designs that are wanted now."""
        room = self.plan.budget - self.n_evals - len(self.pending)
        enough = 1 if self.plan.noisy else self.state.size
        if len(self.unabsorbed) >= enough or (self.finished and self.unabsorbed):
            self.absorb_finished()
            if self.plan.patience:
                self.stagnation.update(self.annealer, self.plan.patience)
        if min(wanted, room) <= 0:
            return 0
        new = self.annealer.repeats(min(wanted, room), len(self.pending))
        if rest := min(wanted, room) - len(new):
            new += models.propose(rest, [*self.late.values(), *new], self._annealers_batch)
        if self.plan.noisy and not new:  # Every design has been tried, so all are repeats.
            new = self._annealers_batch()[: min(wanted, room)]
        self._enqueue(new)
        return len(new)

    def _annealers_batch(self) -> list[Candidate]:
        self.absorb_finished()
        self.annealer.propose(self.last_number + 1, 0)
        return self.annealer.detach()

    def _enqueue(self, candidates: list[Candidate]) -> None:
        for candidate in candidates:
            self.last_number += 1
            self.late[self.last_number], self.pending[self.last_number] = candidate, None

    def _set_outputs(self) -> None:
        m, k = self.reader.n_obj or 0, self.reader.n_con or 0
        hopes = [math.nan if value is None else value for value in self.plan.prefer or ()]
        if len(hopes) > m or (0 < len(hopes) < m and self.plan.prefer_is_whole):
            raise wrong_preference_length(len(hopes), m)
        self.annealer.set_outputs(
            self.plan.settings,
            self.spec.signs(m),
            list(self.spec.allowed_ranges(k).values()),
            hopes and hopes + [math.nan] * (m - len(hopes)),
        )
        self._has_outputs = True


def _without_error(reading: Reading | Failure) -> Failure:
    """An exception would keep the function's frames alive."""
    return Failure(getattr(failure_in(reading), "cause", ""))
