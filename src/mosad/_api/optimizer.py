"""`Optimizer`: the search for a caller who evaluates the designs."""

from __future__ import annotations

import copy
import inspect
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from mosad._anneal.settings import Settings
from mosad._api.arguments import Preference, ProblemLike, as_problem, make_plan
from mosad._api.batch import Batch, ask, handed_out, only_lost_designs_remain
from mosad._api.build_result import build_result
from mosad._api.result import Result
from mosad._api.start import Start, begin_search
from mosad._api.stored_parts import parts_to_resume
from mosad._api.stored_problem import same_problem, stored_problem
from mosad._earlier.known import Evaluated
from mosad._errors import InputError, MosadError, OptionError, refuse_unknown, whole_number
from mosad._model.answers import Failure, Pair, is_square, split_answers
from mosad._model.matching import match_rows, without_variables
from mosad._model.plain import Described
from mosad._model.problem import Problem, spec_of
from mosad._model.space import Bounds
from mosad._model.tables import collected
from mosad._search import checkpoint
from mosad._search.running.failures import check_not_hopeless
from mosad._search.running.recovery import Recovery
from mosad._storage.folder import CHECKPOINT
from mosad._storage.npz import NpzFile
from mosad._storage.stored_run import StoredRun


class Optimizer:
    """Ask for designs, and tell their values. The keywords are those of `optimize`.

    Raises:
        InputError: An argument cannot be used.

    Examples:
        >>> import mosad
        >>> optimizer = mosad.Optimizer(bounds=[(0, 1)], budget=400, seed=1)
        >>> while not optimizer.done:
        ...     batch = optimizer.ask()
        ...     optimizer.tell(batch, [(x[0], (1 - x[0]) ** 2) for x in batch.designs])
        >>> optimizer.result().F.shape
        (100, 2)
    """

    def __init__(
        self,
        problem: ProblemLike | None = None,
        bounds: Bounds | None = None,
        *,
        algorithm: str | Settings = "auto",
        budget: int | None = None,
        seed: int | None = None,
        points: int | None = 100,
        start: Start | None = None,
        evaluated: Evaluated | None = None,
        prefer: Preference | None = None,
        surrogate: bool | None = None,
        batch_size: int | None = None,
        noisy: bool = False,
        patience: int | None = None,
        **unknown: Any,
    ) -> None:
        for name in unknown.keys() & {"constraints", "require", "vectorized"}:
            raise OptionError(
                f"Optimizer takes {name} as part of its problem: "
                f"mosad.Optimizer(mosad.Problem(bounds=..., {name}=...)). Constraint values may "
                "also be told: optimizer.tell(batch, values, constraints=...)."
            )
        if unknown:
            refuse_unknown(unknown, inspect.signature(Optimizer).parameters.keys() - {"unknown"})
        stated = as_problem(problem, bounds)
        plan = make_plan(
            spec_of(stated),
            algorithm,
            budget,
            seed,
            points,
            patience,
            prefer,
            surrogate,
            batch_size,
            noisy,
        )
        self._search = begin_search(stated, plan, start, evaluated)

    @property
    def done(self) -> bool:
        """Whether the run is over. Designs that never came back do not keep it open."""
        return self._search.finished is not None or only_lost_designs_remain(self._search)

    @property
    def pending(self) -> Batch:
        """The designs that have been asked for and not told, as one batch that can be told."""
        return Batch(self._search, handed_out(self._search))

    @property
    def n_evals(self) -> int:
        """How many values have been told."""
        return self._search.n_evals

    def ask(self, n: int | None = None) -> Batch:
        """The designs to evaluate next.

        Args:
            n: Ask for so many new designs, whatever is still pending. Without it, the batch has the
                run's batch size, and is the same one until it is told.

        Returns:
            The batch. Pending designs count against the budget, so near its end there may be
            fewer than `n`, or none.

        Raises:
            InputError: The run is over.
        """
        count = None if n is None else whole_number("n", n, 1)
        if self._search.finished:
            raise InputError(
                f"There is nothing more to ask. {self._search.finished} Check `optimizer.done`."
            )
        return Batch(self._search, ask(self._search, count))

    def tell(self, batch: Batch, values: Any, constraints: Any = None) -> None:
        """Give an answer for each design of the batch.

        Args:
            values: What the function would return for each, or None where it failed, in the
                batch's order. A table that has the variables' columns is matched by them instead,
                and may hold only some of the designs.
            constraints: A row of constraint values for each answer, feasible at 0 and below.
                Where the problem has a constraint function and these are left out, it is called.

        Raises:
            InputError: The batch or the values cannot be used. Nothing has then changed.
            EvaluationError: All the evaluations so far have failed, and they are many.
        """
        search = self._search
        if not isinstance(batch, Batch):
            raise InputError("tell takes the batch that ask returned, and then its values.")
        if not len(batch):
            return
        values = collected(values)
        matches = match_rows(search.spec, batch._genes, values)
        places = list(range(len(batch))) if matches is None else matches.places
        numbers = self._check_batch(batch, places)
        stated = dict(zip(numbers, matches.genes, strict=True)) if matches else {}
        if matches is not None:
            values = without_variables(search.spec, values)
        answers = split_answers(values, len(numbers))
        genes = [search.genes(n) if stated.get(n) is None else stated[n] for n in numbers]
        if answers and type(answers[0]) is Pair:  # The table has columns of constraint values.
            constraints = None
        elif constraints is None and search.spec.has_constraint_function:
            constraints = self._constraint_values(np.array(genes), answers)
        if constraints is not None:
            answers = list(map(Pair, answers, split_answers(constraints, len(numbers))))
        self._warn_if_square(answers)
        reader = copy.copy(search.reader)
        readings = dict(zip(numbers, map(reader.read, answers, genes), strict=True))
        before, search.reader = search.reader, reader
        try:
            # Only the first success can be refused, so it goes first.
            for number in sorted(readings, key=lambda n: (isinstance(readings[n], Failure), n)):
                search.record(number, readings[number], stated.get(number))
        except InputError:
            search.reader = before
            raise
        try:
            check_not_hopeless(search)
        except MosadError as error:
            error.result = self.result()
            raise

    def result(self) -> Result:
        """The result so far."""
        reason = None
        if only_lost_designs_remain(self._search):
            reason = (
                f"The budget is spent, but for {len(self.pending):,} designs that were not told."
            )
        return build_result(self._search, reason)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, at any moment. An older file is replaced atomically."""
        file = Path(path, CHECKPOINT) if Path(path).is_dir() else path
        checkpoint.capture(self._search).write(file)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        problem: ProblemLike | None = None,
        *,
        algorithm: str | Settings | None = None,
        budget: int | None = None,
    ) -> Optimizer:
        """Go on from a checkpoint, or from a run folder.

        Args:
            problem: Checked against the checkpoint. It is needed only for a function among the
                constraints or the rules, and for items of variables that are not plain data.
            algorithm: The run's settings, if they hold functions of your own.
            budget: A new budget in all, for a run that is to go on for longer.

        Raises:
            InputError: The file is damaged, or is of another problem.
        """
        stored = StoredRun(path if Path(path).is_dir() else NpzFile.read(path, "checkpoint"))
        given = stored_problem(stored) if problem is None else as_problem(problem)
        _check_items_are_whole(given)
        recovery = Recovery(stored, same_problem(stored, given), parts_to_resume(stored, algorithm))
        recovery.add_the_rest()
        if budget is not None:
            recovery.set_budget(budget)
        optimizer = cls.__new__(cls)
        optimizer._search = recovery.search
        return optimizer

    def __repr__(self) -> str:
        return f"<Optimizer: {self.n_evals:,} of {self._search.plan.budget:,} evaluations>"

    def _check_batch(self, batch: Batch, places: list[int]) -> list[int]:
        """The numbers of the designs at these places, which must be pending."""
        search, numbers = self._search, [batch.numbers[place] for place in places]
        told = [n for n in numbers if n <= search.last_number and n not in search.pending]
        if told:
            raise InputError(
                f"This batch is stale: evaluation {told[0]} was already told. "
                "Call ask for the next one."
            )
        pairs = zip(numbers, batch._genes[places], strict=True)
        if not all(n in search.pending and np.array_equal(g, search.genes(n)) for n, g in pairs):
            raise InputError("This batch is from another run. Call ask for this run's batch.")
        return numbers

    def _warn_if_square(self, answers: list[Any]) -> None:
        """Say so, for the first batch, if its arrays could be rows or columns alike."""
        blocks = zip(*answers, strict=True) if answers and type(answers[0]) is Pair else [answers]
        arrays = [list(block) for block in blocks if block and hasattr(block[0], "shape")]
        if not self._search.n_evals and any(map(is_square, arrays)):
            warnings.warn(
                f"The values form a square, {len(answers)} by {len(answers)}, and each row is "
                "read as a design. If a row is an objective or a constraint, transpose them.",
                stacklevel=3,
            )

    def _constraint_values(self, genes: np.ndarray, answers: list[Any]) -> Any:
        search = self._search
        function = search.spec.constraint_function
        if function is None:
            raise InputError(
                "This run has a constraint function, which a checkpoint does not hold. Tell its "
                "values with constraints=, or use Optimizer.load(path, problem)."
            )
        designs = list(map(search.spec.space.decode, genes))
        if search.spec.vectorized:
            return function(genes if search.spec.space.is_box else designs)
        pairs = zip(designs, answers, strict=True)
        return [None if answer is None else function(design) for design, answer in pairs]


def _check_items_are_whole(problem: Problem) -> None:
    for name, variable in problem.variables.items():
        if any(isinstance(item, Described) for item in variable._items):
            raise InputError(
                f"The items of {name!r} are objects, which a checkpoint does not hold. "
                "Pass the problem too: Optimizer.load(path, problem)."
            )
