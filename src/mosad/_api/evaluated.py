"""`evaluated=`: designs that come with their results, from tables, files and earlier runs."""

from __future__ import annotations

import contextlib
import itertools
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from mosad._analysis.summary import counted
from mosad._api.export import OWN_COLUMNS, entry_columns
from mosad._api.result import Result
from mosad._errors import InputError, suggest
from mosad._files.csv_out import unprotect
from mosad._files.reading import read_table
from mosad._files.table import Table
from mosad._model.answers import Reading, Unscored
from mosad._model.columns import variable_heading
from mosad._model.goals import breaks_a_limit, worst_value
from mosad._model.problem import spec_of
from mosad._model.space import Space
from mosad._model.spec import ProblemSpec
from mosad._model.tables import Columns, frame_columns
from mosad._model.variables import Choice, Integer, Real
from mosad._model.variables.cells import is_empty
from mosad._search.known import best_first
from mosad._storage.folder import JOURNAL
from mosad._storage.journal import Entry, read_entries, read_header
from mosad._storage.solutions import held_solutions
from mosad._storage.stored_run import StoredRun

if TYPE_CHECKING:
    from narwhals.typing import IntoDataFrame

Source: TypeAlias = "IntoDataFrame | Result | str | os.PathLike[str]"
Evaluated: TypeAlias = "Source | Sequence[Source]"


@dataclass
class EarlierResults:
    """What was read.

    Attributes:
        entries: The distinct designs that have results, numbered -1, -2, ... with the best first.
            Some may lie outside the bounds.
        without_results: The genes of the rows that lack a result.
        notes: Sentences for the summary.
    """

    entries: list[Entry] = field(default_factory=list)
    without_results: list[np.ndarray] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _Rows(NamedTuple):
    """One source. `column` gives a heading's cells, as numbers if the second argument is true."""

    name: str
    headings: list[Any]
    column: Callable[[Any, bool], list[Any]]
    row_numbers: Sequence[int]


def read_evaluated(
    spec: ProblemSpec, evaluated: Any, *, repeats: bool = False, unscored: bool = True
) -> EarlierResults:
    """Read the sources against today's problem.

    Of two rows for one design the first counts, or both do with `repeats`. With `unscored`, a row
    that breaks a limit counts even if it lacks other results.
    """
    found = EarlierResults()
    if evaluated is None:
        return found
    distinct: dict[tuple[float, ...], Entry] = {}
    key = spec.space.unbounded().key
    n_rows = n_unfinished = n_foreign = 0
    for source in evaluated if isinstance(evaluated, list | tuple) else [evaluated]:
        for genes, reading, n_obj in _read_rows(spec, _open(spec, source, found.notes)):
            n_rows += 1
            if reading is None or (isinstance(reading, Unscored) and not unscored):
                n_unfinished += 1
                found.without_results += [] if genes is None else [genes]
            elif genes is None:
                n_foreign += 1
            else:
                entry = Entry(0, genes.tolist(), reading, n_obj)
                distinct.setdefault((n_rows,) if repeats else key(genes), entry)
    if len({(e.n_obj, len(getattr(e.reading, "values", ()))) for e in distinct.values()}) > 1:
        raise InputError(
            "evaluated: the sources differ in their numbers of objectives or constraints. Give "
            "each the same columns."
        )
    found.entries = best_first(spec, list(distinct.values()))
    rows = [entry.genes for entry in found.entries]
    n_inside, n_allowed = sum(map(spec.space.contains, rows)), int(spec.allows(rows).sum())
    space = spec.space
    has_steps = any(getattr(variable, "step", None) for variable in space.variables.values())
    bounds = " or ".join(["bounds", *["steps"] * has_steps, *["sizes"] * bool(space.sized_subsets)])
    left_out = {
        f"outside the {bounds}, kept out of the front": n_foreign + len(distinct) - n_inside,
        "breaking a rule, kept out of the front": n_inside - n_allowed,
        "without results, left out": n_unfinished,
        "repeating an earlier row's design, left out": n_rows
        - n_unfinished
        - n_foreign
        - len(distinct),
    }
    details = "".join(f"; {counted(n, 'row')} {why}" for why, n in left_out.items() if n)
    found.notes.append(f"Reused {counted(n_allowed, 'earlier evaluation')}{details}.")
    return found


def table_headings(spec: ProblemSpec, table: Table) -> list[str]:
    """The heading of each variable, then of each objective and constrained output."""
    variables, outputs, _ = _headings(spec, _open(spec, table, []))
    return [*variables.values(), *outputs]


def table_rows(
    spec: ProblemSpec, table: Table
) -> list[tuple[np.ndarray | None, Reading | None, int]]:
    """Every row of a table, repeats too, as `_read_rows` gives them."""
    return list(_read_rows(spec, _open(spec, table, [])))


def choice_words(spec: ProblemSpec) -> list[str]:
    """The choices as text. A row that holds one is a design, even if it reads "mean" or "m"."""
    choices = [v.items for v in spec.space.variables.values() if isinstance(v, Choice)]
    return [str(item) for items in choices for item in items]


def _open(spec: ProblemSpec, source: Any, notes: list[str]) -> _Rows:
    name, columns = "the table", frame_columns(source)
    if isinstance(source, Result):
        held = held_solutions(
            [source._stored, source._checkpoint], source._space.n_genes, source._extras
        )
        name, before = "the result", spec_of(source._problem)
        columns = _run_columns(name, before, [*held, *_journal_of(source)], source.n_evals, notes)
    elif isinstance(source, str | os.PathLike) and Path(source).is_dir():
        name, stored = os.fspath(source), StoredRun(source)
        before = ProblemSpec.from_description(stored.description["problem"])
        held = held_solutions([stored.result, stored.checkpoint], before.space.n_genes)
        columns = _run_columns(name, before, [*held, *stored.entries()], stored.n_evals, notes)
    elif isinstance(source, str | os.PathLike | Table):
        table = (
            source if isinstance(source, Table) else read_table(source, None, choice_words(spec))
        )
        notes += table.notes
        return _Rows(table.source, table.names, _file_column(table), table.row_numbers)
    elif isinstance(source, Mapping) and all(hasattr(c, "__len__") for c in source.values()):
        columns = {heading: list(cells) for heading, cells in source.items()}
    if columns is None or len(set(map(len, columns.values()))) > 1:
        raise InputError(
            "evaluated must be a data frame, a CSV or xlsx file, a Result, a run folder or a list "
            f"of those, but it holds a {type(source).__name__}."
        )
    cells: Columns = columns
    n_rows = len(next(iter(cells.values()), ()))
    return _Rows(name, list(cells), lambda heading, _: cells[heading], range(1, n_rows + 1))


def _journal_of(result: Result) -> list[Entry]:
    """The entries in the result's folder, if that still holds the same run."""
    if result._folder is None or not (header := read_header(result._folder / JOURNAL)):
        return []
    this_run = spec_of(result._problem).describe(), result.seed
    is_same = (header["problem"], header["plan"]["seed"]) == this_run
    return list(read_entries(result._folder / JOURNAL)) if is_same else []


def _run_columns(
    name: str, spec: ProblemSpec, entries: list[Entry], n_evals: int, notes: list[str]
) -> Columns:
    """A run's evaluations as a table. Of two entries with one number, the later counts."""
    latest = {entry.number: entry for entry in entries}
    if (kept := sum(number > 0 for number in latest)) < n_evals:
        notes.append(
            f"Of the {n_evals:,} evaluations behind {name}, {kept:,} were kept, the best among "
            "them. Only a run folder keeps them all, and only for a slow function."
        )
    return entry_columns(spec, list(latest.values()))


def _file_column(table: Table) -> Callable[[str, bool], list[Any]]:
    def column(heading: str, as_numbers: bool) -> list[Any]:
        place = table.find(heading)
        if not as_numbers:
            return table.texts(place)
        if not isinstance(
            table.columns[place], np.ndarray
        ):  # A word such as "failed" is no result.
            table.columns[place] = ["" if _is_word(c) else c for c in table.columns[place]]
        values: list[Any] = table.numbers([place], gaps=True, largest=math.inf)[:, 0].tolist()
        return values

    return column


def _is_word(cell: Any) -> bool:
    return isinstance(cell, str) and not any(map(str.isdigit, cell.removeprefix("#DIV/0")))


def _read_rows(
    spec: ProblemSpec, rows: _Rows
) -> Iterator[tuple[np.ndarray | None, Reading | None, int]]:
    """Each row's genes, its reading, and the number of objectives.

    The genes are None for a design that today's variables cannot express, and the reading is None
    where a result is missing.
    """
    if not len(rows.row_numbers):
        return
    variables, outputs, n_obj = _headings(spec, rows)
    cells = [
        rows.column(variables[name], isinstance(variable, Real | Integer))
        for name, variable in spec.space.variables.items()
    ]
    results = [rows.column(heading, True) for heading in outputs]
    # A vector's worst element depends on the limit, which may have changed since it was written.
    for place, name in enumerate(spec.limits, n_obj):
        for heading in _find(rows, f"{name} (all)")[:1]:
            results[place] = list(map(_vector_or, rows.column(heading, False), results[place]))
    others = _other_outputs(rows, {*outputs, *variables.values(), *OWN_COLUMNS, ""})
    wide = spec.space.unbounded()
    ranges = list(spec.allowed_ranges(len(outputs) - n_obj).values())
    limits = [*[None] * n_obj, *ranges]
    for i, number in enumerate(rows.row_numbers):
        try:
            values = [
                _result(column[i], limit) for column, limit in zip(results, limits, strict=True)
            ]
            finished = all(map(math.isfinite, values))
            genes = _genes(wide, [column[i] for column in cells], needed=finished)
        except InputError as error:
            raise InputError(f"evaluated: {rows.name}, row {number}: {error}") from None
        extras = {name: column[i] for name, column in others.items() if not is_empty(column[i])}
        is_known = finished or breaks_a_limit(values[n_obj:], ranges)
        kind = Reading if finished else Unscored
        yield genes, kind(values, extras or None) if is_known else None, n_obj


def _headings(spec: ProblemSpec, rows: _Rows) -> tuple[dict[str, Any], list[Any], int]:
    """Those of the variables, by name; those of the outputs; and how many are objectives."""
    objectives, constraints = _output_names(spec, rows)
    outputs = [
        _heading(rows, [name] if name in objectives else [f"{name} (output)", name])
        for name in (*objectives, *constraints)
    ]
    variables = {n: _heading(rows, [variable_heading(n), n]) for n in spec.space.variables}
    return variables, outputs, len(objectives)


def _output_names(spec: ProblemSpec, rows: _Rows) -> tuple[list[str], list[str]]:
    """Where the problem does not say how many there are, the columns f1, f2, ... and g1, ... do."""

    def count(letter: str) -> int:
        return next(j for j in itertools.count() if not _find(rows, f"{letter}{j + 1}"))

    n_con = spec.n_con
    if n_con is None and (spec.has_constraint_function or spec.function is None):
        n_con = max(count("g"), spec.has_constraint_function)
    return list(spec.senses(spec.n_obj or max(count("f"), 1))), list(
        spec.allowed_ranges(n_con or 0)
    )


def _find(rows: _Rows, name: str) -> list[Any]:
    """The heading that is this name or, failing that, those that are but for case and spaces."""
    exact = [heading for heading in rows.headings if heading == name]
    folded = name.strip().casefold()
    return exact or [h for h in rows.headings if unprotect(str(h)).strip().casefold() == folded]


def _heading(rows: _Rows, names: list[str]) -> Any:
    for name in names:
        if found := _find(rows, name):
            if len(found) > 1:
                raise InputError(
                    f"evaluated: {rows.name} has several columns {name!r}. Rename one."
                )
            return found[0]
    known = [str(heading) for heading in rows.headings if heading != ""]
    raise InputError(
        f"evaluated: {rows.name} has no column {names[-1]!r}. It needs one for each variable, "
        f"objective and constrained output. {suggest(names[-1], known) if known else ''}".strip()
    )


def _other_outputs(rows: _Rows, used: set[Any]) -> Columns:
    others = {}
    for heading in rows.headings:
        if heading not in used and rows.headings.count(heading) == 1:
            cells = rows.column(heading, False)
            if not any(_is_word(cell) and cell for cell in cells):
                with contextlib.suppress(InputError):
                    cells = rows.column(heading, True)
            others[unprotect(str(heading))] = cells
    return others


def _vector_or(cell: Any, otherwise: Any) -> Any:
    """The numbers of a cell that holds several, as an array or as `front.csv` writes them."""
    if is_empty(otherwise):
        return otherwise
    try:
        vector = np.array(unprotect(cell).split() if isinstance(cell, str) else cell, dtype=float)
    except (TypeError, ValueError):
        return otherwise
    return vector if vector.size > 1 else otherwise


def _result(cell: Any, limit: tuple[float, float] | None) -> float:
    if is_empty(cell) or _is_word(cell):
        return math.nan
    try:
        if limit is not None and np.ndim(cell):
            return worst_value(np.ravel(cell).astype(float).tolist(), *limit)
        return float(cell)
    except (TypeError, ValueError):
        raise InputError(f"the result {cell!r} is not a number.") from None


def _genes(space: Space, cells: list[Any], *, needed: bool) -> np.ndarray | None:
    genes: list[float] = []
    for (name, variable), cell in zip(space.variables.items(), cells, strict=True):
        try:
            genes += space.encode_value(name, variable._from_cell(cell))
        except InputError:
            is_number = isinstance(cell, int | float)
            if needed and (
                is_empty(cell) or (isinstance(variable, Real | Integer) and not is_number)
            ):
                raise InputError(
                    f"{name} is {'missing' if is_empty(cell) else repr(cell)}. "
                    "Give its value, or remove the row."
                ) from None
            return None  # Such as a choice that is no longer offered.
    return np.array(genes, dtype=float) + 0.0  # -0.0 and 0.0 are one design.
