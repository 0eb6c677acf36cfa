"""A lab's sheet of experiments: those done, those that failed, and those still under way."""

from __future__ import annotations

import contextlib
import dataclasses
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mosad._analysis.choosing.pick import Pick
from mosad._analysis.summary import counted
from mosad._analysis.view import RunView
from mosad._api.evaluated import choice_words, table_headings, table_rows
from mosad._api.optimizer import Optimizer
from mosad._api.result import Result
from mosad._errors import InputError
from mosad._files.cells import is_text
from mosad._files.options import TableOptions, listing
from mosad._files.sheet import Style, read_sheet
from mosad._files.table import Table
from mosad._model.answers import Failure, Unscored
from mosad._model.problem import Problem, spec_of
from mosad._model.spec import ProblemSpec
from mosad._storage.journal import Entry

_FAILED = re.compile(r"fail|error|crash|#(div/0|value|num)!", re.IGNORECASE)


@dataclass
class Experiments:
    """What a sheet says. The default stands for no sheet at all.

    Attributes:
        entries: A result or a failure for each finished row, repeats included.
        pending: The genes of the rows that still lack a result.
        columns: The place in `table` of each variable, then each objective and constrained output.
    """

    entries: list[Entry] = field(default_factory=list)
    pending: list[np.ndarray] = field(default_factory=list)
    table: Table | None = None
    columns: list[int] = field(default_factory=list)
    style: Style = field(default_factory=Style)
    notes: list[str] = field(default_factory=list)


def read_experiments(spec: ProblemSpec, path: Path, options: TableOptions) -> Experiments:
    """Read the sheet against the problem."""
    table, style = read_sheet(path, options, list(spec.space.variables), choice_words(spec))
    with _without_prefix():
        columns = [table.find(heading) for heading in table_headings(spec, table)]
    found = Experiments(table=table, columns=columns, style=style)
    results = list(zip(*map(table.texts, columns[len(spec.space.variables) :]), strict=True))
    with _without_prefix():
        rows = zip(table.row_numbers, results, table_rows(spec, table), strict=True)
    unreadable, outside, breaking, worded = [], [], [], []
    for number, cells, (genes, reading, n_obj) in rows:
        if genes is None:
            unreadable.append(str(number))
            continue
        if not spec.space.contains(genes):
            outside.append(str(number))
        elif not spec.allows(genes)[0]:
            breaking.append(str(number))
        if reading is None and not any(map(_FAILED.match, cells)):
            found.pending.append(genes)
            worded += [str(number)] * any(map(is_text, cells))
        else:
            outcome = reading or Failure("the sheet says that it failed")
            found.entries.append(Entry(number, genes.tolist(), outcome, n_obj))
    n_failed = sum(isinstance(entry.reading, Failure) for entry in found.entries)
    found.notes = [
        f"{table.source}: {counted(len(found.entries) - n_failed, 'result')}, {n_failed:,} failed, "
        f"{len(found.pending):,} pending.",
        *table.notes,
    ]
    if unreadable:
        found.notes.append(
            "Rows left out, because a variable is missing or has a value that the problem does "
            f"not allow: {listing(unreadable)}."
        )
    if worded:
        found.notes.append(
            f"Rows with a word for a result, taken as pending: {listing(worded)}. If such an "
            "experiment failed, write: failed"
        )
    if outside:
        found.notes.append(f"Rows outside the bounds, and so not on the front: {listing(outside)}.")
    if breaking:
        found.notes.append(
            f"Rows that break a rule, and so are not on the front: {listing(breaking)}."
        )
    return found


@contextlib.contextmanager
def _without_prefix() -> Iterator[None]:
    """The reader's messages begin with a keyword that the user did not give here."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error).removeprefix("evaluated: ")) from None


class _SheetResult(Result):
    """A front that no search made, and that so has no algorithm, seed or history to show."""

    #: The sheet's row number for each design's genes.
    row_numbers: dict[tuple[float, ...], int]
    entries: list[Entry]

    def pick(self, **choice: Any) -> Pick:
        """As for a run, but the index is the row of the sheet, which is where a user will look."""
        chosen = super().pick(**choice)
        return dataclasses.replace(chosen, index=self._row_labels()[chosen.index or 0])

    def _row_labels(self) -> list[int]:
        genes = self._rows[:, : self._space.n_genes].tolist()
        return [self.row_numbers[tuple(each)] for each in genes]

    def _logged_entries(self, most: int) -> list[Entry]:
        return self.entries[::-1]  # The last of a repeated design counts, here its first row.

    def _view(self) -> RunView:
        return dataclasses.replace(
            super()._view(), algorithm=None, improving=None, history=self.history[:0]
        )

    def _snapshots(self) -> list[tuple[int, np.ndarray]]:
        return []


def result_of_sheet(problem: Problem, path: Path, options: TableOptions, noisy: bool) -> Result:
    """The front of a sheet's finished rows, for `report` and `pick`. With noise, of their means."""
    sheet = read_experiments(spec_of(problem), path, options)
    finished = [entry for entry in sheet.entries if not isinstance(entry.reading, Failure)]
    scored = [entry.genes for entry in finished if not isinstance(entry.reading, Unscored)]
    if not spec_of(problem).allows(scored).any():
        raise InputError(
            f"{path} has no row with all its results and within the bounds and rules yet."
        )
    choices: dict[str, Any] = {"surrogate": False, "seed": 0, "points": None, "noisy": noisy}
    found = Optimizer(problem, **choices, evaluated=sheet.table).result()  # type: ignore[arg-type]
    result = _SheetResult(problem, found._stored, found._extras, None)
    result.n_evals, (result.stop_reason, *result.notes) = len(sheet.entries), sheet.notes
    result.entries = sheet.entries
    result.row_numbers = {tuple(entry.genes): entry.number for entry in reversed(finished)}
    if len(result.row_numbers) < len(finished):
        counts = "the mean of its rows" if noisy else "its first row"
        result.notes.append(f"Where a design was repeated, {counts} counts.")
    return result
