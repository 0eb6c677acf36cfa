"""`Optimizer`: the search for a caller who evaluates the designs."""

from __future__ import annotations

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mosad._anneal.settings import Settings
from mosad._api.arguments import as_problem, check_preference, make_plan
from mosad._api.build_result import harvest
from mosad._api.result import Result
from mosad._api.start import starting_genes
from mosad._errors import InputError, MosadError, refuse_unknown
from mosad._model.answers import Failure, Pair, split_answers
from mosad._model.plain import Described
from mosad._model.problem import Problem, spec_of
from mosad._search import checkpoint
from mosad._search.search import Search
from mosad._storage.folder import CHECKPOINT, JOURNAL
from mosad._storage.journal import Journal
from mosad._storage.npz import Bundle

_KEYWORDS = ("bounds", "algorithm", "budget", "seed", "points", "start", "prefer", "patience")


class Batch:
    """Designs to evaluate, in any order or all at once.

    Attributes:
        designs: As the function would receive them.
        X: The same as a matrix of numbers.
        numbers: Each design's evaluation number, counted from 1 over the whole run.
    """

    def __init__(self, search: Search) -> None:
        slots = list(search.open)
        self._genes = search.genes(slots)
        self.numbers = tuple(search.number(slot) for slot in slots)
        self.designs = [search.design(slot) for slot in slots]
        self.X = spec_of(search.problem).space.matrix(self._genes)

    def __len__(self) -> int:
        return len(self.numbers)

    def __repr__(self) -> str:
        return f"<Batch of evaluations {self.numbers[0]} to {self.numbers[-1]}>"


class Optimizer:
    """Ask for designs, and tell their values. The keywords are those of `optimize`."""

    def __init__(
        self,
        problem: Any = None,
        bounds: Any = None,
        *,
        algorithm: str | Settings = "auto",
        budget: int | None = None,
        seed: int | None = None,
        points: int | None = 100,
        start: Any = None,
        prefer: Any = None,
        patience: int | None = None,
        **unknown: Any,
    ) -> None:
        refuse_unknown(unknown, _KEYWORDS)
        stated = as_problem(problem, bounds)
        self._search = Search.begin(
            stated,
            make_plan(stated, algorithm, budget, seed, points, patience),
            starting_genes(spec_of(stated).space, start),
            check_preference(stated, prefer),
            preference_is_whole=not isinstance(prefer, Mapping),
        )

    @property
    def done(self) -> bool:
        """Whether the run is over."""
        return self._search.finished is not None

    @property
    def n_evals(self) -> int:
        """How many values have been told."""
        return self._search.n_evals

    def ask(self) -> Batch:
        """The designs to evaluate next. Until they are told, it gives the same ones again."""
        if self.done:
            raise InputError(
                f"There is nothing more to ask. {self._search.finished} Check `optimizer.done`."
            )
        return Batch(self._search)

    def tell(self, batch: Batch, values: Any, constraints: Any = None) -> None:
        """Give an answer for each design of the batch, in its order. A refusal changes nothing.

        Args:
            values: What the function would return for each, or None where it failed.
            constraints: A row of constraint values for each, feasible at 0 and below. Where the
                problem has a constraint function and these are left out, it is called here.
        """
        search = self._search
        slots = self._check_batch(batch)
        answers = split_answers(values, len(slots))
        if constraints is None and spec_of(search.problem).has_constraint_function:
            constraints = self._constraint_values(slots, answers)
        if constraints is not None:
            answers = list(map(Pair, answers, split_answers(constraints, len(slots))))
        reader = copy.copy(search.reader)
        readings = [reader.read(answer) for answer in answers]
        before, search.reader = search.reader, reader
        try:
            # Only the first success can be refused, so it goes first.
            for i in sorted(range(len(slots)), key=lambda i: isinstance(readings[i], Failure)):
                search.record(slots[i], readings[i])
        except InputError:
            search.reader = before
            raise
        search.advance()
        try:
            search.check_not_hopeless()
        except MosadError as error:
            error.result = self.result()
            raise

    def result(self) -> Result:
        """The result so far."""
        return harvest(self._search)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, at any moment. An older file is replaced atomically."""
        checkpoint.capture(self._search).write(_checkpoint_file(path))

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], problem: Any = None, *, budget: int | None = None
    ) -> Optimizer:
        """Go on from a checkpoint, or from a run folder's.

        Args:
            problem: Checked against the checkpoint. It is needed only for a constraint function,
                and for items of variables that are not plain data.
            budget: A new budget in all, for a run that is to go on for longer.
        """
        stored = Bundle.read(_checkpoint_file(path), "checkpoint")
        search = checkpoint.restore(stored, None if problem is None else as_problem(problem))
        _check_items_are_whole(search.problem)
        if Path(path).is_dir():
            Journal(Path(path) / JOURNAL, search).replay()
        if budget is not None:
            search.set_budget(budget)
        optimizer = cls.__new__(cls)
        optimizer._search = search
        return optimizer

    def __repr__(self) -> str:
        return f"<Optimizer: {self.n_evals:,} of {self._search.plan.budget:,} evaluations>"

    def _check_batch(self, batch: Batch) -> list[int]:
        search, slots = self._search, list(self._search.open)
        if not isinstance(batch, Batch):
            raise InputError("tell takes the batch that ask returned, and then its values.")
        if batch.numbers[0] <= search.state.n_evals:
            raise InputError(
                f"This batch is stale: evaluations up to {search.state.n_evals} were already told. "
                "Call ask for the next one."
            )
        same = batch.numbers == tuple(map(search.number, slots))
        if not same or not np.array_equal(batch._genes, search.genes(slots)):
            raise InputError("This batch is from another run. Call ask for this run's batch.")
        return slots

    def _constraint_values(self, slots: list[int], answers: list[Any]) -> Any:
        search = self._search
        function: Any = spec_of(search.problem).constraint_function
        if function is None:
            raise InputError(
                "This run has a constraint function, which a checkpoint does not hold. Tell its "
                "values with constraints=, or use Optimizer.load(path, problem)."
            )
        if spec_of(search.problem).vectorized:
            return function(search.designs(slots))
        return [
            None if answer is None else function(search.design(slot))
            for slot, answer in zip(slots, answers, strict=True)
        ]


def _checkpoint_file(path: str | os.PathLike[str]) -> Path:
    return Path(path) / CHECKPOINT if Path(path).is_dir() else Path(path)


def _check_items_are_whole(problem: Problem) -> None:
    for name, variable in problem.variables.items():
        if any(isinstance(item, Described) for item in getattr(variable, "items", ())):
            raise InputError(
                f"The items of {name!r} are objects, which a checkpoint does not hold. "
                "Pass the problem too: Optimizer.load(path, problem)."
            )
