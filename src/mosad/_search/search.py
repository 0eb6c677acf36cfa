"""`Search`: the annealer's state joined to a problem. Every driver works through it."""

from __future__ import annotations

import dataclasses
import math
import warnings
from typing import Any

import numpy as np

from mosad._anneal import setup
from mosad._anneal.discrete import grow_memory
from mosad._anneal.loop import step
from mosad._anneal.settings import Settings
from mosad._anneal.state import State
from mosad._api.arguments import Plan, check_budget, wrong_preference_length
from mosad._errors import EvaluationError, InputError
from mosad._model.answers import Failure, Reader, Reading
from mosad._model.problem import Problem, spec_of
from mosad._search.stagnation import Stagnation

#: A run ends when this many evaluations have failed and none has succeeded.
MOST_FAILURES_AT_START = 100


class Search:
    """A run between two evaluations.

    The state always holds a proposed batch. Its rows are filled in, in any order, through
    `record`; when none is open, `advance` absorbs them and proposes the next.
    """

    def __init__(self, problem: Problem, plan: Plan, state: State) -> None:
        self.problem = problem
        self.plan = plan
        self.state = state
        self.reader = Reader(problem, state.m, state.k if state.m else None)
        self.decode = spec_of(problem).space.decode
        #: The slots of the batch in hand that have no values yet, in order.
        self.open: dict[int, None] = {}
        #: Other outputs of the solutions that are still held, by evaluation number.
        self.extras: dict[int, dict[str, Any]] = {}
        #: The earliest failure that came with a cause, and its evaluation number.
        self.first_failure: tuple[int, Failure] | None = None
        self.preference: list[float | None] | None = None
        self.preference_is_whole = True
        self.stagnation = Stagnation()
        self.notes: list[str] = []
        #: Seconds spent so far, over every sitting.
        self.elapsed = 0.0
        self._n = state.n
        self._discrete = bool(state.seen.size)
        self._rows = state.candidates
        self._known = bool(state.m)

    @classmethod
    def begin(
        cls,
        problem: Problem,
        plan: Plan,
        starts: np.ndarray,
        preference: list[float | None] | None = None,
        preference_is_whole: bool = True,
    ) -> Search:
        """A new run, with its first batch proposed."""
        space = spec_of(problem).space
        countable = space.is_discrete and spec_of(problem).moves is None
        settings = plan.settings
        if settings.perturbation == "moves" and spec_of(problem).moves is None:
            raise InputError(
                "perturbation='moves' is for mosad.tsp, knapsack and portfolio, which supply them. "
                "Choose 'adaptive', 'de' or 'cgo'."
            )
        # The paper keeps no archive. But a design that the user gave must not be lost, and a
        # space that may be exhausted should yield its exact front.
        if settings.archive_size or countable or len(starts):
            least = settings.archive_size or Settings.preset("auto").archive_size
            settings = dataclasses.replace(
                settings, archive_size=min(max(least, 2 * (plan.points or 0)), max(least, 20_000))
            )
        if preference:  # Nearness has no meaning between objectives in different units.
            settings = dataclasses.replace(settings, normalise=True)
        state = setup.new_state(
            settings,
            [(v._kind, len(v._ranges())) for v in space.variables.values()],
            space.ranges,
            space.count if countable else None,
            plan.budget,
            plan.seed,
        )
        state.starts, state.n_given = starts, len(starts)
        search = cls(problem, plan, state)
        search.preference, search.preference_is_whole = preference, preference_is_whole
        if len(starts) > plan.budget:
            warnings.warn(
                f"start has {len(starts):,} designs, but the budget pays for only the first "
                f"{plan.budget:,}. Raise it, to use them all and search on from them.",
                stacklevel=4,
            )
        search.advance()
        if spec_of(problem).kernel is not None or spec_of(problem).moves is not None:
            search.reader.n_con = search.reader.n_con or 0
            search._make_room()
        return search

    @property
    def n_evals(self) -> int:
        """Evaluations finished, those of the batch in hand included."""
        return int(self.state.n_evals + self.state.count - len(self.open))

    @property
    def finished(self) -> str | None:
        """Why the run cannot go on, as a sentence; None if it can."""
        s = self.state
        if self.stagnation.reached:
            return f"There was no progress in the last {self.plan.patience:,} evaluations."
        if s.count:
            return None
        if s.seen.size and s.n_seen >= s.n_designs:
            return f"The space is exhausted: all {s.n_seen:,} designs have been evaluated."
        if s.n_evals >= s.budget:
            return f"The budget of {s.budget:,} evaluations is spent."
        return "The final temperature was reached."

    def number(self, slot: int) -> int:
        """The evaluation's number, counted from 1 in the order of proposal."""
        return int(self.state.n_evals + slot + 1)

    def genes(self, slots: list[int]) -> np.ndarray:
        """A copy of the genes of some of the batch."""
        if len(slots) == self.state.count:
            return self._rows[: len(slots), : self._n].copy()
        return self._rows[slots, : self._n]

    def design(self, slot: int) -> Any:
        """One design of the batch, as the function receives it."""
        return self.decode(self._rows[slot, : self._n])

    def designs(self, slots: list[int]) -> Any:
        """Several designs, as a vectorised function receives them."""
        if spec_of(self.problem).space.is_box:
            return self.genes(slots)
        return [self.design(slot) for slot in slots]

    def record(self, slot: int, reading: Reading | Failure) -> None:
        """Fill in one row with what `reader` made of its answer."""
        if isinstance(reading, Reading):
            if not self._known:
                self._make_room()
            self._rows[slot, self._n : -2] = reading.values
            if reading.extras:
                self.extras[self.number(slot)] = reading.extras
        else:
            self._rows[slot, self._n : -2] = math.nan
            if self.first_failure is None or self.number(slot) < self.first_failure[0]:
                self.first_failure = self.number(slot), reading
        del self.open[slot]

    def record_matrix(self, slots: list[int], values: np.ndarray) -> None:
        """Fill in every open row at once."""
        if not self._known:
            self._make_room()
        whole = len(slots) == self.state.count
        self._rows[slice(len(slots)) if whole else slots, self._n : -2] = values
        self.open = {}

    def advance(self) -> None:
        """Absorb the finished batch and propose the next."""
        s = self.state
        if self._discrete:
            grow_memory(s)
        count = step(s.header)
        self.open = {0: None} if count == 1 else dict.fromkeys(range(count))
        if self.extras and len(self.extras) > 2 * (len(s.archive) + 3 * s.size):
            self.forget_extras()
        if self.plan.patience:
            self.stagnation.update(s, self.plan.patience)

    def forget_extras(self) -> None:
        """Drop the other outputs of solutions that are no longer held."""
        s = self.state
        tables = s.best, s.current, s.extreme_points, s.archive[: s.archive_count]
        held = {int(number) for table in tables for number in table[:, -1:].ravel()}
        self.extras = {n: e for n, e in self.extras.items() if n in held or n > s.n_evals}

    def set_budget(self, budget: Any) -> None:
        """Give the run another budget in all. `setup.change_budget` says how it then cools."""
        s, budget = self.state, check_budget(budget)
        if budget < s.n_evals + s.count:
            raise InputError(
                f"budget is {budget:,}, but the run has already made or begun "
                f"{s.n_evals + s.count:,} evaluations. The budget is the total: give a larger one."
            )
        if budget == s.budget:
            return
        self.plan = dataclasses.replace(self.plan, budget=budget)
        self.stagnation = Stagnation()
        setup.change_budget(s, budget)
        if not self.plan.settings.population and setup.population_for(budget, s.m) >= 4 * s.size:
            self.notes.append(
                f"The population of {s.size} was chosen for a far smaller budget. A new run, with "
                "this one as its start, may do better."
            )
        if not s.count:
            self.advance()

    def describe_first_failure(self, state: State) -> str | None:
        """The design that failed first, and why. `state` is this one, or a later copy."""
        if not state.n_failed:
            return None
        row = state.first_failure
        cause = f"the values {row[self._n : -2].tolist()} are not all finite"
        if self.first_failure and self.first_failure[0] == row[-1]:
            cause = self.first_failure[1].cause
        return f"evaluation {int(row[-1])}, of {show(self.decode(row[: self._n]))}: {cause}"

    def check_not_hopeless(self) -> None:
        """Raise if evaluations have done nothing but fail."""
        s = self.state
        if s.n_evals != s.n_failed or not s.n_evals:
            return
        if s.n_evals >= MOST_FAILURES_AT_START or not s.count:
            error = EvaluationError(
                f"All {s.n_evals:,} evaluations failed. The first was "
                f"{self.describe_first_failure(s)}\n"
                "Mend the function, narrow the bounds, or give a design that works as start."
            )
            error.design = self.decode(s.first_failure[: self._n])
            raise error from (self.first_failure[1].error if self.first_failure else None)

    def _make_room(self) -> None:
        m, k = self.reader.n_obj or 0, self.reader.n_con or 0
        senses = (spec_of(self.problem).objectives or {}).values()
        signs = [-1.0 if sense == "max" else 1.0 for sense in senses] or [1.0] * m
        limits = list(spec_of(self.problem).limits.values()) or [(-math.inf, 0.0)] * k
        wish = [math.nan if value is None else value for value in self.preference or ()]
        if len(wish) > m or (wish and len(wish) < m and self.preference_is_whole):
            raise wrong_preference_length(len(wish), m)
        setup.set_outputs(self.state, self.plan.settings, signs, limits)
        if wish:
            self.state.aspiration = np.multiply(wish + [math.nan] * (m - len(wish)), signs)
        self._rows, self._known = self.state.candidates, True


def show(design: Any) -> str:
    """A design for a message, with every digit, cut short if it is long."""
    text = repr(design.tolist() if isinstance(design, np.ndarray) else design)
    return text if len(text) <= 600 else text[:600] + " ..."
