"""A front from a file: mosad's own front.csv, or another tool's points."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mosad._errors import InputError, whole_number
from mosad._files.cells import Document, fold, open_document
from mosad._files.layout import ROW_LABELS
from mosad._files.options import TableOptions
from mosad._files.reading import document_table
from mosad._files.structure import drop_counting_header, drop_totals, even_step, is_whole, readable
from mosad._files.table import Table

_OBJECTIVE = re.compile(r"(?:f|obj|objective|values?)[ _.]?(\d+)")
_RUN_LABELS = {"run", "set", "seed", "gen", "generation"}
# In up to this many rows, a column may count by chance.
_FEW_ROWS = 5
# MOEA Framework's header: "# NumberOfObjectives=2" or, before version 5, "# Objectives = 2".
_STATED = re.compile(r"^# *(?:NumberOf)?(Variables|Objectives) *= *(\d{1,9}) *$", re.MULTILINE)
_STATED_MAXIMISED = re.compile(r"^# *Objective\.(\d+)\.Definition *=.*Maximize", re.MULTILINE)


@dataclass(frozen=True)
class Front:
    """The points as the file gives them, a row each: nothing is filtered and no sign is turned."""

    F: np.ndarray
    names: tuple[str, ...]
    notes: tuple[str, ...]
    #: The objectives that the file's header or layout shows to be maximised.
    maximised: tuple[str, ...] = ()


def read_front(
    path: str | os.PathLike[str],
    options: TableOptions | None = None,
    objectives: int | Sequence[str] | None = None,
) -> Front:
    """The objective columns: those named, the first so many, or else those that look like it."""
    return FrontFile(path, options or TableOptions()).front(objectives)


class FrontFile:
    """A file that has been read, and whose objectives are still to be chosen."""

    def __init__(self, path: str | os.PathLike[str], options: TableOptions) -> None:
        document = open_document(path, options)
        #: The columns that the file's header states to be the objectives, and to be maximised.
        self._stated: list[int] = []
        self._maximised: list[int] = []
        sizes = {name: int(size) for name, size in _STATED.findall(document.text[:2000])}
        if "Objectives" in sizes and re.search(r"(?m)^# *Problem *=", document.text[:2000]):
            self.table = self._result_file(document, options, sizes)
        else:
            self.table = document_table(document, options)
        drop_counting_header(self.table, self._first_row_is_a_trade_off)

    def front(self, objectives: int | Sequence[str] | None) -> Front:
        """As `read_front`. Where there is no header, f3 stands for the third column."""
        table = self.table
        if isinstance(objectives, Sequence):
            wanted = [objectives] if isinstance(objectives, str) else objectives
            columns = table.find_all(w if table.has_header else w.removeprefix("f") for w in wanted)
        else:
            columns = self._likely_objectives(objectives)
        if not columns:
            raise InputError(f"{table.source} has no columns of numbers to take as objectives.")
        values = table.numbers(columns, gaps=True, largest=sys.float_info.max)
        failed = np.isnan(values).all(axis=1)
        if failed.all():
            raise table.bad_cell(0, columns[0], "needs a number.")
        table.drop_rows(np.flatnonzero(failed).tolist(), "as failed, with no objective values")
        is_labelled = len(table.numeric()) < len(table.names) == len(columns) + 1
        values = drop_totals(table, values[~failed], 3 if is_labelled else _FEW_ROWS, means=False)
        table.refuse(np.isnan(values), columns, "needs a number.")
        table.note_columns(objectives=columns)
        names = [table.names[column] or f"f{j}" for j, column in enumerate(columns, start=1)]
        maximised = names if table.names[-1] == "items" else names[: names == ["return", "risk"]]
        maximised = maximised or [names[columns.index(c)] for c in self._maximised if c in columns]
        return Front(values, tuple(names), tuple(table.notes), tuple(maximised))

    def _result_file(
        self, document: Document, options: TableOptions, sizes: dict[str, int]
    ) -> Table:
        """MOEA Framework's rows hold variables, objectives and constraints, or objectives alone."""
        text = re.sub(r"(?m)^(?:#|//).*", "", document.text)
        table = document_table(replace(document, text=text), replace(options, delimiter=" "))
        n_obj, width = sizes["Objectives"], len(table.names)
        first = 0 if width == n_obj else sizes.get("Variables", 0)
        if first + n_obj > width:
            raise InputError(f"{document.name} has {width} columns, fewer than its header states.")
        self._stated = list(range(first, first + n_obj))
        self._maximised = [first + int(j) - 1 for j in _STATED_MAXIMISED.findall(document.text)]
        if (entries := len(re.findall(r"(?m)^# *$", document.text))) > 1:
            table.notes.append(f"{document.name}: its {entries:,} sets were taken together.")
        return table

    def _first_row_is_a_trade_off(self) -> bool:
        """Whether some other row is better in one column and worse in another."""
        values = [readable(self.table, column) for column in range(len(self.table.names))]
        changes = np.array([v[1:] - v[0] for v in values if v is not None], ndmin=2)
        return bool(((changes > 0).any(axis=0) & (changes < 0).any(axis=0)).any())

    def _likely_objectives(self, count: int | None) -> list[int]:
        table = self.table
        columns = self._stated or _named_objectives([fold(name) for name in table.names])
        if len(columns) < (count or 1):
            columns = _data_columns(table, count)
        if count is None:
            return columns
        return columns[: whole_number(f"{table.source}: objectives", count, 1, len(columns))]


def _named_objectives(names: list[str]) -> list[int]:
    numbers = {c: int(found[1]) for c, n in enumerate(names) if (found := _OBJECTIVE.fullmatch(n))}
    # Optuna's are values_0, ... or, if its metrics have names, values_cost, ...
    from_optuna = [column for column, name in enumerate(names) if name.startswith("values_")]
    if len(numbers) > 1:
        return sorted(numbers, key=numbers.__getitem__)
    if len(from_optuna) > 1:
        return from_optuna
    return [0, 1] if names[:2] == ["return", "risk"] else []


def _data_columns(table: Table, count: int | None) -> list[int]:
    """The columns of numbers, without those at either end that number the rows or the runs."""
    names = [fold(name) for name in table.names]
    end = next((c for c, name in enumerate(names) if c and name in ("tour", "items")), len(names))
    columns = [column for column in table.numeric() if column < end]
    last = None if count is None else count + 1  # Later columns say nothing about the first.
    for side in (0, -1) if count is None else (0,):
        while len(columns) > (count or 2) and _is_label(table, columns[side], columns[:last]):
            del columns[side]
    return columns


def _is_label(table: Table, column: int, columns: list[int]) -> bool:
    """A column that counts may still be an objective, such as a number of vehicles."""
    name, values = fold(table.names[column]), readable(table, column)
    if table.has_header and name in (ROW_LABELS if column == 0 else ROW_LABELS - {""}):
        return True
    if values is None or not is_whole(values):
        return False
    if name in _RUN_LABELS:
        return True
    is_few = len(table) <= _FEW_ROWS
    counts = values[0] in (0, 1) and even_step(values, 0) == 1 and np.diff(values).max() == 1
    if not counts or len(table) < 3 or (is_few and not table.has_header):
        return False
    others = [v for c in columns if c != column and (v := readable(table, c)) is not None]
    if len(others) < 2 or _is_a_front(others):
        return len(others) > 1
    if is_few or _is_a_front([*others, values]):
        return False
    if table.has_header and len(set(values)) == len(values) and name != "x":
        raise InputError(
            f"{table.source}: {table.title(column)} may number the rows, or be an objective. "
            "Name the objectives with --objectives."
        )
    return True


def _is_a_front(columns: list[np.ndarray]) -> bool:
    """Whether no row dominates another, with all in one direction or with two opposed."""
    import moocore

    F = np.column_stack(columns)
    F = F[np.isfinite(F).all(axis=1)][:2000]
    senses = [False, [True, False]] if len(columns) == 2 else [False]
    return any(moocore.is_nondominated(F, maximise=s, keep_weakly=True).all() for s in senses)
